#include "core/search/line_order.h"

namespace nio {

namespace {

// To upper case, as sort does, which puts `_` after all letters.
uint8_t Fold(uint8_t byte) { return byte >= 'a' && byte <= 'z' ? byte - ('a' - 'A') : byte; }

// The number that a key starts with, after blanks: -12.5, say. A key that starts with none is 0.
struct Decimal {
  explicit Decimal(Bytes key) {
    const uint8_t* at = key.data;
    const uint8_t* const end = at + key.size;
    const auto take = [&](char wanted) { return at < end && *at == wanted && (++at, true); };
    const auto take_digits = [&] {
      const uint8_t* first = at;
      while (at < end && *at >= '0' && *at <= '9') at++;
      return Bytes{first, static_cast<size_t>(at - first)};
    };
    while (take(' ') || take('\t')) continue;
    const bool has_minus = take('-');
    while (take('0')) continue;
    whole = take_digits();
    fraction = take('.') ? take_digits() : Bytes{at, 0};
    while (fraction.size > 0 && fraction.data[fraction.size - 1] == '0') fraction.size--;
    is_negative = has_minus && whole.size + fraction.size > 0;
  }

  uint8_t Digit(size_t index) const {
    if (index < whole.size) return whole.data[index] - '0';
    return index - whole.size < fraction.size ? fraction.data[index - whole.size] - '0' : 0;
  }

  // The code starts with the sign and the number of whole digits. Each later byte is two digits.
  uint8_t CodeByte(size_t index) const {
    constexpr size_t kMostDigits = 127;
    uint8_t byte = 0;
    if (index == 0) {
      byte = 128 + std::min(whole.size, kMostDigits);
    } else if (whole.size < kMostDigits) {
      byte = 10 * Digit(2 * index - 2) + Digit(2 * index - 1);
    }
    return is_negative ? ~byte : byte;
  }

  bool is_negative;
  // The first without leading zeros, and the second without trailing ones.
  Bytes whole;
  Bytes fraction;
};

}  // namespace

int CompareFolded(Bytes left, Bytes right) {
  for (size_t at = 0; at < std::min(left.size, right.size); at++) {
    if (const int order = Fold(left.data[at]) - Fold(right.data[at])) return order;
  }
  return CompareSizes(left.size, right.size);
}

int CompareNumbers(Bytes left_key, Bytes right_key) {
  const Decimal left(left_key), right(right_key);
  if (left.is_negative != right.is_negative) return left.is_negative ? -1 : 1;
  int order = CompareSizes(left.whole.size, right.whole.size);
  if (order == 0) order = CompareBytes(left.whole, right.whole);
  if (order == 0) order = CompareBytes(left.fraction, right.fraction);
  return left.is_negative ? -order : order;
}

uint64_t RankOfKey(LineOrder order, Bytes key, size_t skip) {
  if (order == LineOrder::kBytes) return EightBytesOf(key, skip);
  uint8_t code[sizeof(uint64_t)];
  if (order == LineOrder::kIgnoreCase) {
    for (size_t at = 0; at < sizeof code; at++)
      code[at] = skip + at < key.size ? Fold(key.data[skip + at]) : 0;
  } else {
    const Decimal number(key);
    for (size_t at = 0; at < sizeof code; at++) code[at] = number.CodeByte(skip + at);
  }
  return EightBytesOf({code, sizeof code}, 0);
}

}  // namespace nio
