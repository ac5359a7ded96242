#pragma once

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <optional>
#include <string>
#include <vector>

#include "tests/server/support/scratch_folder.h"
#include "tests/server/support/waiting.h"

namespace trmpc::testing {

// A child process, which never outlives this object or the test.
class Process {
 public:
  explicit Process(std::vector<std::string> command) {
    std::vector<char*> arguments;
    for (std::string& word : command) arguments.push_back(word.data());
    arguments.push_back(nullptr);
    const std::string out = folder_.Write("out", "");
    const std::string err = folder_.Write("err", "");
    id_ = fork();
    if (id_ < 0) throw std::runtime_error("cannot start " + command[0]);
    if (id_ > 0) return;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(open(out.c_str(), O_WRONLY), STDOUT_FILENO);
    dup2(open(err.c_str(), O_WRONLY), STDERR_FILENO);
    execvp(arguments[0], arguments.data());
    _exit(127);
  }
  ~Process() {
    Signal(SIGKILL);
    Wait();
  }

  void Signal(int signal) const {
    if (!code_) kill(id_, signal);
  }

  // The exit code, or 128 plus the signal.
  int Wait() {
    if (int status = 0; !code_ && waitpid(id_, &status, 0) == id_) {
      code_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
    }
    return code_.value_or(-1);
  }

  pid_t id() const { return id_; }
  std::string out() const { return FileText(folder_.File("out")); }
  std::string err() const { return FileText(folder_.File("err")); }

  // Waits for a line of its output that starts with `start`, and returns the rest.
  std::string AwaitLine(const std::string& start) const {
    if (!Eventually(
            [&] { return out().ends_with('\n') && out().find(start) != std::string::npos; })) {
      throw std::runtime_error("no line \"" + start + "\"; " + err());
    }
    const std::string rest = out().substr(out().find(start) + start.size());
    return rest.substr(0, rest.find('\n'));
  }

 private:
  ScratchFolder folder_;
  pid_t id_ = 0;
  std::optional<int> code_;
};

}  // namespace trmpc::testing
