// What the formulas of a translated design use.
#include <cstring>

#include "../design.h"

#define INLINE __attribute__((always_inline)) inline

using u64 = unsigned long long;
using u128 = unsigned __int128;

// `old`, with the bits under `mask` taken from `data`.
INLINE u64 merge(u64 old, u64 data, u64 mask) { return (old & ~mask) | (data & mask); }

// The 64 bits from `offset` on, of a value with zeros below it and `above` beyond it.
template <int N>
INLINE u64 window(const u64 (&words)[N], u64 above, int64_t offset) {
    if (offset < 0) return offset > -64 ? words[0] << -offset : 0;
    if (offset >= 64 * N) return above;
    u64 index = N > 1 ? offset / 64 : 0, shift = offset % 64;
    u64 next = index + 1 < N ? words[index + 1] : above;
    return words[index] >> shift | next << 1 << (63 - shift);
}

// An address beyond a RAM's depth writes nothing.
template <class Word>
INLINE void write(Word* ram, u64 depth, u64 address, u64 data, u64 mask) {
    if (address < depth) ram[address] = merge(ram[address], data, mask);
}

// Stores a word, and tells whether that changed it.
INLINE bool update(u64& word, u64 value) {
    if (__builtin_expect(word == value, 1)) return false;
    word = value;
    return true;
}

// The same for a group of registers, which fill eight bytes.
INLINE bool commit(void* now, const void* next) {
    u64 before, after;
    memcpy(&before, now, 8);
    memcpy(&after, next, 8);
    if (__builtin_expect(before == after, 1)) return false;
    memcpy(now, &after, 8);
    return true;
}
