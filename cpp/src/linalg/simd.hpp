// Vector registers, through the extension that GCC and Clang share on every processor.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstring>
#include <utility>

#include "linalg/matrix.hpp"

namespace multistatic {

#if defined(__AVX512F__)
inline constexpr int kRegisterBytes = 64;
#elif defined(__AVX2__)
inline constexpr int kRegisterBytes = 32;
#else
inline constexpr int kRegisterBytes = 16;
#endif

/// A register of interleaved real and imaginary parts, as Eigen stores them.
template <class Real, int Bytes = kRegisterBytes>
struct Packet {
  typedef Real Type __attribute__((vector_size(Bytes)));  // NOLINT(modernize-use-using)
  static constexpr std::size_t kLanes = Bytes / sizeof(Real);
  static constexpr Index kValues = kLanes / 2;

  static Type load(const void* from) {
    Type value;
    std::memcpy(&value, from, Bytes);
    return value;
  }
  static void store(void* to, Type value) { std::memcpy(to, &value, Bytes); }

  template <class Lane>
  static Type generate(Lane lane) {
    return [&]<std::size_t... I>(std::index_sequence<I...>) {
      return Type{lane(I)...};
    }(std::make_index_sequence<kLanes>());
  }
  /// Lane i is lane source(i) of x and y laid end to end.
  template <class Part, class Source>
  static Type shuffle(Part x, Part y, Source /*source*/) {
    return [&]<std::size_t... I>(std::index_sequence<I...>) {
#if __has_builtin(__builtin_shufflevector)
      return __builtin_shufflevector(x, y, Source{}(I)...);
#else
      constexpr std::size_t size = sizeof(Part) / sizeof(Real);
      return Type{(Source{}(I) < size ? x : y)[Source{}(I) % size]...};
#endif
    }(std::make_index_sequence<kLanes>());
  }
  /// The register whose n-th 16 bytes are piece(n). Joining pieces as they are loaded, and then
  /// shuffling within them, is much faster than shuffling across them.
  template <class Piece>
  static Type join(Piece piece, Index first = 0) {
    if constexpr (Bytes == 16) {
      return piece(first);
    } else {
      using Half = Packet<Real, Bytes / 2>;
      return shuffle(Half::join(piece, first), Half::join(piece, first + (Bytes / 32)),
                     [](std::size_t i) { return i; });
    }
  }
  /// Within each 16 bytes, the even (0) or odd (1) lanes of x, then those of y.
  template <std::size_t Parity>
  static Type unzip(Type x, Type y) {
    return shuffle(x, y, [](std::size_t i) {
      constexpr std::size_t piece = 16 / sizeof(Real);
      const std::size_t within = (2 * (i % piece)) + Parity;
      return (i - (i % piece)) + (within % piece) + (within / piece * kLanes);
    });
  }
  static Type pairs(Real even, Real odd) {
    return generate([=](std::size_t i) { return i % 2 == 0 ? even : odd; });
  }
  static Type swapped(Type value) {
    return generate([=](std::size_t i) { return value[i ^ 1U]; });
  }
  /// Each value's real (0) or imaginary (1) part, in both of its lanes.
  static Type part(Type value, std::size_t which) {
    return generate([=](std::size_t i) { return value[(i & ~std::size_t{1}) + which]; });
  }
};

/// A register of real numbers. Its lanes often hold the same entry of several small problems.
template <class Real>
using Lanes = typename Packet<Real>::Type;

template <class Real>
inline constexpr Index kLanes = Packet<Real>::kLanes;

/// How many registers hold `count` numbers.
template <class Real>
constexpr Index registers_for(Index count) {
  return (count + kLanes<Real> - 1) / kLanes<Real>;
}

/// Folds a register's lanes into one number, half against half.
template <class Real, int Bytes = kRegisterBytes, class Combine>
Real fold(typename Packet<Real, Bytes>::Type value, Combine combine) {
  if constexpr (Bytes == 2 * sizeof(Real)) {
    return combine(value[0], value[1]);
  } else {
    using Half = Packet<Real, Bytes / 2>;
    const auto low = Half::generate([=](std::size_t i) { return value[i]; });
    const auto high = Half::generate([=](std::size_t i) { return value[i + Half::kLanes]; });
    return fold<Real, Bytes / 2>(combine(low, high), combine);
  }
}

template <class Real>
Real lane_sum(Lanes<Real> value) {
  return fold<Real>(value, [](auto x, auto y) { return x + y; });
}

template <class Real>
Real lane_max(Lanes<Real> value) {
  return fold<Real>(value, [](auto x, auto y) { return x > y ? x : y; });
}

template <class Real>
Lanes<Real> lane_roots(Lanes<Real> value) {
  Lanes<Real> roots;
  for (Index i = 0; i < kLanes<Real>; ++i) roots[i] = std::sqrt(value[i]);
  return roots;
}

/// Bit i is set where lane i of a comparison holds.
template <class Real, class Comparison>
unsigned lane_bits(Comparison holds) {
  const auto bits =
      Packet<Real>::generate([](std::size_t i) { return static_cast<Real>(1U << i); });
  return static_cast<unsigned>(lane_sum<Real>(holds ? bits : Lanes<Real>{}));
}

/// A complex number in each lane. With the parts apart, products need no shuffles.
template <class Real>
struct ComplexLanes {
  Lanes<Real> re{}, im{};

  ComplexLanes() = default;
  ComplexLanes(Lanes<Real> real, Lanes<Real> imaginary) : re(real), im(imaginary) {}
  // GCC makes the default copies through the stack, in pieces of 16 bytes that stall the next load.
  // NOLINTBEGIN(modernize-use-equals-default, cert-oop54-cpp)
  ComplexLanes(const ComplexLanes& z) : re(z.re), im(z.im) {}
  ComplexLanes& operator=(const ComplexLanes& z) {
    re = z.re;
    im = z.im;
    return *this;
  }
  // NOLINTEND(modernize-use-equals-default, cert-oop54-cpp)

  static ComplexLanes all(std::complex<Real> z) {
    return {z.real() - Lanes<Real>{}, z.imag() - Lanes<Real>{}};
  }
  std::complex<Real> get(std::size_t lane) const { return {re[lane], im[lane]}; }
  void set(std::size_t lane, std::complex<Real> z) {
    re[lane] = z.real();
    im[lane] = z.imag();
  }

  ComplexLanes conj() const { return {re, -im}; }
  ComplexLanes operator-() const { return {-re, -im}; }
  ComplexLanes operator+(const ComplexLanes& z) const { return {re + z.re, im + z.im}; }
  ComplexLanes operator*(Lanes<Real> scale) const { return {re * scale, im * scale}; }
  Lanes<Real> norm() const { return (re * re) + (im * im); }
  std::complex<Real> sum() const { return {lane_sum<Real>(re), lane_sum<Real>(im)}; }

  /// Adds x y.
  void add(const ComplexLanes& x, const ComplexLanes& y) {
    re += x.re * y.re;
    im += x.re * y.im;
    re -= x.im * y.im;
    im += x.im * y.re;
  }
  /// Subtracts x conj(y).
  void subtract_conjugate(const ComplexLanes& x, const ComplexLanes& y) {
    re -= x.re * y.re;
    im -= x.im * y.re;
    re -= x.im * y.im;
    im += x.re * y.im;
  }
};

/// A long sum of products. Its four parts do not wait for each other.
template <class Real>
class ProductSum {
 public:
  void add(const ComplexLanes<Real>& x, const ComplexLanes<Real>& y) {
    re_re_ += x.re * y.re;
    im_im_ += x.im * y.im;
    re_im_ += x.re * y.im;
    im_re_ += x.im * y.re;
  }
  /// The sum of x y.
  ComplexLanes<Real> plain() const { return {re_re_ - im_im_, re_im_ + im_re_}; }
  /// The sum of conj(x) y.
  ComplexLanes<Real> conjugated() const { return {re_re_ + im_im_, re_im_ - im_re_}; }

 private:
  Lanes<Real> re_re_{}, im_im_{}, re_im_{}, im_re_{};
};

/// Entry i of a vector that fills the lanes of one register after another.
template <class Real>
std::complex<Real> entry_of(const ComplexLanes<Real>* vector, std::size_t i) {
  return vector[i / Packet<Real>::kLanes].get(i % Packet<Real>::kLanes);
}

template <class Real>
void set_entry(ComplexLanes<Real>* vector, std::size_t i, std::complex<Real> z) {
  vector[i / Packet<Real>::kLanes].set(i % Packet<Real>::kLanes, z);
}

/// One register's worth of consecutive complex numbers, or the `count` that are left.
template <class Real>
[[gnu::always_inline]] inline ComplexLanes<Real> load_lanes(const std::complex<Real>* from,
                                                            Index count) {
  using P = Packet<Real>;
  if (count >= kLanes<Real>) {
    using Piece = Packet<Real, 16>;
    const auto x = P::join([=](Index n) { return Piece::load(from + (2 * n * Piece::kValues)); });
    const auto y =
        P::join([=](Index n) { return Piece::load(from + (((2 * n) + 1) * Piece::kValues)); });
    return {P::template unzip<0>(x, y), P::template unzip<1>(x, y)};
  }
  ComplexLanes<Real> values;
  for (Index i = 0; i < count; ++i) values.set(i, from[i]);
  return values;
}

template <class Real>
void store_lanes(std::complex<Real>* to, Index count, const ComplexLanes<Real>& values) {
  using P = Packet<Real>;
  if (count < kLanes<Real>) {
    for (Index i = 0; i < count; ++i) to[i] = values.get(i);
    return;
  }
  const auto both = [&](auto source) { return P::shuffle(values.re, values.im, source); };
  P::store(to, both([](std::size_t i) { return (i / 2) + (i % 2 * P::kLanes); }));
  P::store(to + P::kValues,
           both([](std::size_t i) { return ((i + P::kLanes) / 2) + (i % 2 * P::kLanes); }));
}

}  // namespace multistatic
