// Threads, exceptions and a fair part of C++'s library.
#include <condition_variable>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <future>
#include <iostream>
#include <map>
#include <thread>
#include <vector>

namespace {
struct Noisy {
  const char *name;
  explicit Noisy(const char *given) : name(given) { std::cout << "made " << name << '\n'; }
  ~Noisy() { std::cout << "destroyed " << name << '\n'; }
} global("the global");

struct Counted {
  long &count;
  ~Counted() { count++; }
};

void descend(int depth, long &unwound) {
  Counted counted{unwound};
  if (depth == 0) throw std::out_of_range("the bottom");
  if (depth > 0) descend(depth - 1, unwound);
}

long throw_often(int depth) {
  long unwound = 0;
  for (int i = 0; i < 30; i++) try {
      descend(depth, unwound);
    } catch (const std::logic_error &) {
      unwound += 1000;
    }
  if (depth == 3) throw std::runtime_error("from a thread");
  return unwound;
}

int *volatile nowhere;
[[gnu::noinline]] int fault() { return *nowhere; }
} // namespace

int main() {
  std::vector<std::future<long>> results;
  for (int i = 0; i < 8; i++) results.push_back(std::async(std::launch::async, throw_often, i));
  for (auto &result : results) try {
      std::cout << result.get() << '\n';
    } catch (const std::exception &error) {
      std::cout << typeid(error).name() << ": " << error.what() << '\n';
    }

  std::mutex mutex;
  std::condition_variable never;
  std::unique_lock held(mutex);
  std::cout << never.wait_for(held, std::chrono::milliseconds(2), [] { return false; }) << '\n';
  std::thread([] { thread_local Noisy own("a thread's"); }).join();

  std::signal(SIGSEGV, [](int number) { throw number; });
  try {
    Noisy local("a local");
    std::cout << fault();
  } catch (int number) {
    std::cout << "signal " << number << '\n';
  }

  namespace fs = std::filesystem;
  fs::create_directories("a/b");
  std::ofstream("a/b/file") << 1.5 << " and more\n";
  fs::copy("a", "c", fs::copy_options::recursive);
  std::map<std::string, bool> found;
  for (const auto &entry : fs::recursive_directory_iterator("c")) found[entry.path()] = entry.is_directory();
  for (const auto &[name, is_folder] : found) std::cout << name << ' ' << is_folder << '\n';
  std::cout << std::ifstream("c/b/file").rdbuf() << fs::remove_all("c") << "\ndone\n";
}
