// Vector registers, through the extension that GCC and Clang share on every processor.
#pragma once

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

/// A complex number in each lane. With the parts apart, products need no shuffles.
template <class Real>
struct ComplexLanes {
  Lanes<Real> re{}, im{};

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

/// Applies I - v v^H, in every lane, to the `size` entries of x that lie `stride` apart.
template <class Real>
void reflect(const std::complex<Real>* v, Index size, ComplexLanes<Real>* x, Index stride) {
  ProductSum<Real> sum;
  for (Index i = 0; i < size; ++i) sum.add(ComplexLanes<Real>::all(v[i]), x[i * stride]);
  const ComplexLanes<Real> along = -sum.conjugated();
  for (Index i = 0; i < size; ++i) {
    ComplexLanes<Real> value = x[i * stride];
    value.add(ComplexLanes<Real>::all(v[i]), along);
    x[i * stride] = value;
  }
}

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
ComplexLanes<Real> load_lanes(const std::complex<Real>* from, Index count) {
  using P = Packet<Real>;
  if (count >= kLanes<Real>) {
    const auto* parts = reinterpret_cast<const Real*>(from);
    return {P::generate([=](std::size_t i) { return parts[2 * i]; }),
            P::generate([=](std::size_t i) { return parts[(2 * i) + 1]; })};
  }
  ComplexLanes<Real> values;
  for (Index i = 0; i < count; ++i) values.set(i, from[i]);
  return values;
}

}  // namespace multistatic
