// UTF-8, checksums, information, raised errors and `user_io`.
#include "engines.hpp"

namespace vms::test {
namespace {

TEST(script_functions, know_utf8) {
  expect_values({{R"((upper_utf8 "aé я ɐ𐐨問\0xFF"))", "AÉ Я Ɐ𐐀問\xFF"},
                 {R"((lower_utf8 "\0xD0AÉ Я Ɐ𐐀"))",
                  "\xD0"
                  "aé я ɐ𐐨"},
                 {R"((is_utf8char "ab"))", "1"},
                 {R"((is_utf8char "éa"))", "2"},
                 {R"((is_utf8char "問"))", "3"},
                 {R"((is_utf8char "𐐨"))", "4"},
                 {R"((ltrim_utf8 (rightl "問候 " 1)))", "候 "},
                 {R"((rtrim_utf8 (leftr " 問候" 1)))", " 問"},
                 {R"((alltrim_utf8 (substr "問候問" 2 7)))", "候"},
                 {R"((alltrim_utf8 "\0x80\0xE5"))", ""}});
  for (const std::string bad :
       {"", R"(\0x80)", R"(\0xC3)", R"(\0xC3a)", R"(\0xC0\0x80)", R"(\0xED\0xA0\0x80)",
        R"(\0xF4\0x90\0x80\0x80)", R"(\0xFFaaaaaaaa)"}) {
    expect_values({{"(is_utf8char \"" + bad + "\")", "0"}});
  }
}

TEST(script_functions, sum_by_crc32) {
  expect_values({{"(crcsum \"123456789\")", "3421780262"},
                 {R"((crcsum "\0xFF"))", "4278190080"},
                 {"(crcsum \"\")", "0"}});
}

TEST(script_functions, tell_what_runs_the_script) {
  for (const std::string part : {"fstlisp", "termcap", "strglib", "mempool"}) {
    expect_values({{"(head (version_" + part + "))", "VMS"}});
  }
  expect_values({{"(head (compiled_on))", "Linux"}, {"(notempty (tail (compiled_by)))", "1"}});
  std::string modules;
  for (const std::string name : {"fastlisp", "BMDFMldr", "BMDFMsrv", "CPUPROC", "multithreaded"}) {
    modules += "(outf \"%d\" (am_I_in_the_" + name + "_module))";
  }
  vms::run(for_scripts(2), [&] {
    script::settings sequential;
    sequential.sequential = true;
    EXPECT_EQ(transcript(modules + "(id_cpuproc)", sequential), "100000\n");
    EXPECT_EQ(transcript(modules, {}), "00011");
    script::settings unsplit;
    unsplit.seamless = {"f"};
    EXPECT_EQ(transcript("(defun f (+ (meet 0) (id_cpuproc))) (+ (f) (f))", unsplit), "1\n");
  });
}

TEST(script_functions, note_and_raise_errors) {
  expect_transcripts(
      {{"(cat (get_error_code) (get_error_text))", "0"},
       {"(outf (set_error_info 40 \"no\") 0) (cat (get_error_code) (get_error_text))", "no40no"},
       {"(set_error_info_dbg 40 \"no\")\n(set_error) (rise_error) 1", "!2:13: no"},
       {"(set_error_dbg) (get_error_code)", "255\n"},
       {"(rise_error_dbg)", "!1:1: the script raised an error"},
       {"(rise_error_info_dbg 40 \"no\")", "!1:1: no"},
       {"(set_error_info 40 \"no\") (setq r (mapcar \"(rise_error)\")) (index r 4)", "40\n"},
       {slow + "(for i 1 1 4 (progn (outf \"%d\" (get_error_code)) (set_error_info (slow i) i)))",
        "0123"}});
}

TEST(user_io, answers_for_the_folder_and_the_environment) {
  const scoped_variable set("script_word", "here");
  expect_values({{"(user_io 0 \"PWD\")", std::filesystem::current_path()},
                 {"(user_io 0 \"GetEnv script_word\")", "here"}});
  expect_errors({{"(user_io 1 \"OPEN\")", "for 'OPEN', give --library a function named user_io"}});
  vms::run(for_scripts(1), [] {
    script::settings closed;
    closed.outside_access = false;
    for (const char* source : {"(user_io 0 \"GetEnv HOME\")", "(get_file \"x\")"}) {
      EXPECT_TRUE(contains(transcript(source, closed), "switched off"));
    }
  });
}

TEST(a_script_library, replaces_functions_and_has_its_user_io_called_in_order) {
  const scratch_folder folder;
  const std::string path = folder.write(
      "own.flp", slow + R"((user_io (slow 1) "") (user_io 2 "") (user_io (max) (crcsum)))");
  EXPECT_EQ(execute({SCRIPT, "--library", REPLACEMENTS, path}).out, "123\n");
}

}  // namespace
}  // namespace vms::test
