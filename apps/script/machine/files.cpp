#include "machine/files.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

namespace vms::script {
namespace {

bool is_path(const std::string& path) { return path.find('\0') == std::string::npos; }

bool read_byte(char& into) { return TEMP_FAILURE_RETRY(::read(STDIN_FILENO, &into, 1)) == 1; }

}  // namespace

file_table::~file_table() {
  for (integer each = first_own; each < std::ssize(open_); ++each) close(each);
}

int file_table::native(integer descriptor) const {
  return descriptor >= 0 && descriptor < std::ssize(open_) ? open_[descriptor] : -1;
}

integer file_table::add(const std::string& path, int flags) {
  auto place = std::find(open_.begin() + first_own, open_.end(), -1);
  if (place == open_.end()) place = open_.insert(place, -1);
  if (is_path(path)) *place = ::open(path.c_str(), flags | O_CLOEXEC, 0666);
  return *place < 0 ? -1 : place - open_.begin();
}

integer file_table::create(const std::string& path) {
  return add(path, O_RDWR | O_CREAT | O_TRUNC);
}

integer file_table::open(const std::string& path) {
  struct stat about {};
  if (stat(path.c_str(), &about) != 0 || S_ISDIR(about.st_mode)) return -1;
  if (!S_ISFIFO(about.st_mode)) {
    const integer both_ways = add(path, O_RDWR);
    return both_ways >= 0 ? both_ways : add(path, O_RDONLY);
  }
  const integer pipe = add(path, O_RDONLY | O_NONBLOCK);
  if (pipe < 0) return -1;
  fcntl(native(pipe), F_SETFL, 0);
  unwritten_pipes_.insert(pipe);
  return pipe;
}

void file_table::make_writable(integer pipe) const {
  const std::string itself = "/proc/self/fd/" + std::to_string(native(pipe));
  const int both_ways = ::open(itself.c_str(), O_RDWR | O_CLOEXEC);
  if (both_ways < 0) return;
  dup3(both_ways, native(pipe), O_CLOEXEC);
  ::close(both_ways);
}

integer file_table::close(integer descriptor) {
  if (descriptor < first_own || native(descriptor) < 0) return -1;
  unwritten_pipes_.erase(descriptor);
  return ::close(std::exchange(open_[descriptor], -1));
}

integer file_table::remove(const std::string& path) {
  return is_path(path) ? unlink(path.c_str()) : -1;
}

integer file_table::write(integer descriptor, std::string_view bytes) {
  if (unwritten_pipes_.erase(descriptor) != 0) make_writable(descriptor);
  for (std::string_view rest = bytes; !rest.empty();) {
    const ssize_t done = TEMP_FAILURE_RETRY(::write(native(descriptor), rest.data(), rest.size()));
    if (done < 0) return -1;
    rest.remove_prefix(done);
  }
  return native(descriptor) < 0 ? -1 : std::ssize(bytes);
}

std::string file_table::read(integer descriptor, std::size_t count) const {
  if (count > 0 && unwritten_pipes_.contains(descriptor)) {
    // Until its first writer comes, a read would take it to have ended.
    pollfd pipe{native(descriptor), POLLIN, 0};
    TEMP_FAILURE_RETRY(poll(&pipe, 1, -1));
  }
  std::string bytes;
  while (bytes.size() < count) {
    const std::size_t had = bytes.size();
    const std::size_t wanted = std::min(count - had, std::max<std::size_t>(had, 16'384));
    bytes.resize(had + wanted);
    const ssize_t got = TEMP_FAILURE_RETRY(::read(native(descriptor), bytes.data() + had, wanted));
    bytes.resize(had + std::max<ssize_t>(got, 0));
    if (got <= 0) break;
  }
  return bytes;
}

integer file_table::seek(integer descriptor, integer offset, int from) const {
  return lseek(native(descriptor), offset, from);
}

// Byte by byte, so that what follows the line is left for read_key and file_read.
std::string read_line(std::size_t longest) {
  std::string line;
  for (char next = 0; line.size() < longest && read_byte(next) && next != '\n';) line += next;
  if (line.ends_with('\r')) line.pop_back();
  return line;
}

std::string read_key(integer microseconds) {
  termios before{};
  const bool is_terminal = tcgetattr(STDIN_FILENO, &before) == 0;
  termios raw = before;
  raw.c_lflag &= ~tcflag_t{ICANON | ECHO | ISIG};
  raw.c_cc[VMIN] = 1;
  raw.c_cc[VTIME] = 0;
  if (is_terminal) tcsetattr(STDIN_FILENO, TCSANOW, &raw);
  pollfd input{STDIN_FILENO, POLLIN, 0};
  timespec limit{microseconds / 1'000'000, microseconds % 1'000'000 * 1000};
  std::string key;
  // A terminal sends a special key as several bytes at once.
  for (char next = 0;
       (key.empty() || (is_terminal && key[0] == '\x1B')) &&
       ppoll(&input, 1, microseconds < 0 ? nullptr : &limit, nullptr) == 1 && read_byte(next);
       microseconds = 0, limit = {}) {
    key += next;
  }
  if (is_terminal) tcsetattr(STDIN_FILENO, TCSANOW, &before);
  return key;
}

}  // namespace vms::script
