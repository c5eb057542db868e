// The peer of bench/sort.bench.ts. For each path on its input it sorts that file's 16-byte records in memory
// with std::stable_sort, and prints the seconds that the sort alone took and a check of the result.
#include <algorithm>
#include <chrono>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <string>
#include <vector>

struct Record {
  uint64_t key;
  uint64_t value;
};

int main() {
  for (std::string path; std::getline(std::cin, path);) {
    std::vector<Record> records(std::filesystem::file_size(path) / sizeof(Record));
    std::ifstream(path, std::ios::binary)
        .read(reinterpret_cast<char*>(records.data()), records.size() * sizeof(Record));
    const auto start = std::chrono::steady_clock::now();
    std::stable_sort(records.begin(), records.end(),
                     [](const Record& left, const Record& right) { return left.key < right.key; });
    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
    uint32_t check = 0;
    for (const Record& record : records) check = check * 31 + static_cast<uint32_t>(record.value);
    std::cout << seconds.count() << ' ' << check << std::endl;
  }
}
