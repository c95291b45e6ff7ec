#include <string>
#include <vector>

#include "support/support.hpp"

namespace vms::test {
namespace {

outcome workload(const std::string& name, std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), VMS_WORKLOADS "/" + name);
  return execute(arguments);
}

outcome cholesky_of(const std::string& text) {
  const scratch_folder folder;
  return workload("cholesky", {"tile=2", "file=" + folder.write("a.mtx", text)});
}

const std::string symmetric = "%%MatrixMarket matrix coordinate real symmetric\n";
const std::string general = "%%MatrixMarket matrix coordinate real general\n";

TEST(graph_workloads, each_verifies_its_result_on_every_engine_of_this_build) {
  const scratch_folder folder;
  const scoped_variable starpu_files("STARPU_HOME", folder.path());
  const std::vector<std::pair<std::string, std::vector<std::string>>> cases{
      {"cholesky", {"n=300", "tile=16"}},
      {"cholesky", {"n=1"}},
      {"qr", {"n=200", "tile=36"}},
      {"qr", {"n=5"}},
      {"matrix-powers", {"n=9", "count=200", "window=3"}},
      {"matrix-powers", {"n=1", "power=1"}}};
  for (const auto& [name, arguments] : cases) {
    const std::string help = workload(name, {"--help"}).out;
    ASSERT_TRUE(contains(help, "one of vms, sequential"));
    for (const std::string engine : {"vms", "sequential", "tbb", "openmp", "starpu"}) {
      if (!contains(help, ' ' + engine)) continue;
      std::vector<std::string> words = arguments;
      words.push_back("engine=" + engine);
      const outcome ran = workload(name, words);
      EXPECT_EQ(ran.status, 0) << name << " on " << engine << ": " << ran.err;
    }
  }
}

TEST(matrix_market, every_spelling_of_a_matrix_gives_the_same_factor) {
  const std::string plain = symmetric + "3 3 5\n1 1 4\n2 1 1.5\n2 2 5\n3 2 -2\n3 3 7\n";
  const auto result = [](const outcome& ran) {
    return ran.out.substr(0, ran.out.find('(')) + ran.err;
  };
  const std::string expected = result(cholesky_of(plain));
  EXPECT_TRUE(
      contains(expected, "order 3 in tiles of 2, log determinant 4.684443367"));  // ln 108.25
  const std::string typed_on_windows =
      "\xef\xbb\xbf%%MATRIXMARKET Matrix Coordinate Real Symmetric\r\n% note\r\n\r\n 3\t3 "
      "5\r\n"
      "3 3 +7.\r\n1 2 0.15D+01\r\n1 1 4\r\n2 2 5\r\n3 2 -2";
  std::string utf16 = "\xff\xfe";
  for (const char each : plain) utf16 += {each, '\0'};
  for (const std::string& text : std::vector<std::string>{
           utf16, typed_on_windows, plain.substr(1),
           "%%MatrixMarket matrix coordinate real hermitian\n" + plain.substr(symmetric.size()),
           symmetric +
               "3 3 10\n1 1 1\n2 1 1\n2 2 5\n1 1 1\n3 2 -2\n3 3 7\n2 1 .5\n1 1 2\n3 1 1\n3 1 -1\n",
           general + "3 3 8\n1 1 4\n2 1 1\n1 2 1.5\n2 2 5\n3 2 -2\n2 3 -2\n3 3 7\n2 1 .5\n",
           general + "3 3 7\n1 1 4\n2 1 1.5\n1 2 1.5\n2 2 5\n3 2 -2\n2 3 -2\n3 3 7\n",
           "%%MatrixMarket matrix array real symmetric\n3 3\n4\n1.5\n0\n5\n-2\n7\n",
           "%%MatrixMarket matrix array real general\n3 3\n4\n1.5\n0\n1.5\n5\n-2\n0\n-2\n7\n"}) {
    EXPECT_EQ(result(cholesky_of(text)), expected);
  }
}

TEST(matrix_market, a_sparse_product_adds_repeats_and_mirrors_once) {
  const auto product = [](const std::string& text) {
    const scratch_folder folder;
    const outcome ran = workload("spmv", {"file=" + folder.write("a.mtx", text)});
    EXPECT_EQ(ran.status, 0) << ran.err;
    return ran.out.substr(0, ran.out.find('('));
  };
  const std::string expected = product(general + "2 2 3\n1 1 4\n2 1 3\n1 2 3\n");
  EXPECT_EQ(product(general + "2 2 5\n1 1 1\n2 1 3\n1 1 1\n1 2 3\n1 1 2\n"), expected);
  EXPECT_EQ(product(symmetric + "2 2 3\n1 1 4\n2 1 1\n2 1 2\n"), expected);
  EXPECT_EQ(product(symmetric + "2 2 3\n1 1 4\n2 1 3\n1 2 3\n"), expected);
  EXPECT_EQ(product("%MatrixMarket matrix coordinate real hermitian\n2 2 2\n1 1 4\n2 1 3\n"),
            expected);
  EXPECT_EQ(product("%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 2\n1 2 1\n1 2 2\n"),
            product(general + "2 2 2\n1 2 3\n2 1 -3\n"));
}

TEST(matrix_market, a_bad_file_is_named_with_its_line) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"", ":1: malformed matrix: the file must"},
      {"%%MatrixMarket matrix coordinate complex hermitian\n", "says \"complex\""},
      {symmetric + "2 3 1\n", ":2: malformed matrix: 2 by 3 is not square"},
      {symmetric + "99999999999 2 1\n", ":2: malformed matrix: the number of rows"},
      {symmetric + "2 2 2\n1 1 1\n", "ends after 1 of its 2 entries"},
      {symmetric + "2 2 1\n1 1 1\n2 2 1\n", ":4: malformed matrix: there are more entries"},
      {symmetric + "2 2 1\n% note\n0 1 1\n", ":4: malformed matrix: the row is \"0\""},
      {symmetric + "2 2 1\n1 1\n", ":3: malformed matrix: expected a row, a column and a value"},
      {symmetric + "2 2 1\n1 1 1,5\n", ":3: malformed matrix: the value \"1,5\""},
      {symmetric + "2 2 1\n1 1 nan\n", "not a finite number"},
      {symmetric + "2 2 2\n1 1 1e308\n1 1 1e308\n",
       ":4: malformed matrix: the values of entry (1, 1) add up"},
      {general + "2 2 3\n1 1 4\n2 1 1\n2 2 4\n", ":4: malformed matrix: it is not symmetric"},
      {symmetric + "3 3 4\n1 1 1\n2 2 1\n3 3 1\n3 1 2\n",
       ":5: the matrix is not positive definite"},
      {symmetric + "2 2 1\n1 1 1\n", "a.mtx: the matrix is not positive definite"}};
  for (const auto& [text, message] : cases) {
    const outcome ran = cholesky_of(text);
    EXPECT_EQ(ran.status, 2) << text;
    EXPECT_TRUE(contains(ran.err, message));
  }
  const scratch_folder folder;
  EXPECT_TRUE(
      contains(workload("cholesky", {"file=" + folder.path().string()}).err, "cannot read"));
}

}  // namespace
}  // namespace vms::test
