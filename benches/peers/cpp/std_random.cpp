// The C++ standard library's <random>.
#include <random>

#include "serve.hpp"

static std::mt19937_64 engine(1);

template <class Distribution>
Build from(Distribution distribution) {
    return each([distribution]() mutable { return distribution(engine); });
}

int main(int, char** argv) {
    serve("compiler " __VERSION__ ", mt19937_64", argv[1],
          {
              {"gamma", from(std::gamma_distribution<double>(2, 2))},
              {"gamma-half", from(std::gamma_distribution<double>(0.5, 1))},
              {"normal", from(std::normal_distribution<double>(0, 1))},
          });
}
