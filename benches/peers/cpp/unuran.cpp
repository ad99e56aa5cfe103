// UNU.RAN's adaptive rejection sampling (ARS) and transformed density rejection (TDR).
#include <cmath>
#include <cstdint>

extern "C" {
#include <unuran.h>
}

#include "serve.hpp"

// SplitMix64: so cheap that the uniform generator does not hold UNU.RAN back.
static double uniform(void* state) {
    std::uint64_t z = *static_cast<std::uint64_t*>(state) += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return (static_cast<std::int64_t>((z ^ (z >> 31)) >> 12) + 0.5) * 0x1p-52;
}

// The parameters of the current density. Moving a pointer is cheaper than having UNU.RAN copy them.
static const double* row;

struct Density {
    UNUR_FUNCT_CONT *logpdf, *dlogpdf;
    double lower;
    std::size_t row_length;
};

// Parameters: shape, scale.
static const Density gamma_density = {
    [](double x, const UNUR_DISTR*) {
        ++evaluations;
        return (row[0] - 1) * std::log(x) - x / row[1];
    },
    [](double x, const UNUR_DISTR*) { return (row[0] - 1) / x - 1 / row[1]; }, 0, 2};

// Parameters: count, prior mean.
static const Density poisson_lognormal = {
    [](double x, const UNUR_DISTR*) {
        ++evaluations;
        return row[0] * x - std::exp(x) - (x - row[1]) * (x - row[1]) / 2;
    },
    [](double x, const UNUR_DISTR*) { return row[0] - std::exp(x) - (x - row[1]); },
    -UNUR_INFINITY, 2};

// Parameters: successes in 20 trials, prior mean.
static const Density logistic_normal = {
    [](double x, const UNUR_DISTR*) {
        ++evaluations;
        return row[0] * x - 20 * std::log1p(std::exp(x)) - (x - row[1]) * (x - row[1]) / 2;
    },
    [](double x, const UNUR_DISTR*) { return row[0] - 20 / (1 + std::exp(-x)) - (x - row[1]); },
    -UNUR_INFINITY, 2};

// Parameters: power, rate.
static const Density power_normal = {
    [](double x, const UNUR_DISTR*) {
        ++evaluations;
        return row[0] * std::log(x) - row[1] * x - x * x / 2;
    },
    [](double x, const UNUR_DISTR*) { return row[0] / x - row[1] - x; }, 0, 2};

using Method = UNUR_PAR* (*)(const UNUR_DISTR*);

static std::shared_ptr<UNUR_GEN> initialise(const Density& density, Method method) {
    UNUR_DISTR* distribution = unur_distr_cont_new();
    unur_distr_cont_set_logpdf(distribution, density.logpdf);
    unur_distr_cont_set_dlogpdf(distribution, density.dlogpdf);
    unur_distr_cont_set_domain(distribution, density.lower, UNUR_INFINITY);
    UNUR_GEN* generator = unur_init(method(distribution));
    unur_distr_free(distribution);
    if (!generator) throw std::runtime_error("UNU.RAN refused the density");
    return {generator, unur_free};
}

// Immediate acceptance is the variant of TDR that needs fewest uniforms.
static UNUR_PAR* tdr(const UNUR_DISTR* distribution) {
    UNUR_PAR* settings = unur_tdr_new(distribution);
    unur_tdr_set_variant_ia(settings);
    return settings;
}

// Each new hull starts from two percentiles of the last one, the setting meant for Gibbs samplers.
static UNUR_PAR* ars_from_percentiles(const UNUR_DISTR* distribution) {
    UNUR_PAR* settings = unur_ars_new(distribution);
    unur_ars_set_reinit_percentiles(settings, 2, nullptr);
    return settings;
}

// Starting nodes that suit the parameters in cases/, as a user who knew them would choose.
static const std::vector<double> gamma_nodes = {2, 7, 20}, poisson_nodes = {-1, 2},
                                 logistic_nodes = {-2, 3}, power_nodes = {1, 5};

template <const std::vector<double>& nodes>
static UNUR_PAR* ars_from(const UNUR_DISTR* distribution) {
    UNUR_PAR* settings = unur_ars_new(distribution);
    unur_ars_set_cpoints(settings, nodes.size(), nodes.data());
    return settings;
}

static Build one_gamma(Method method) {
    return [method] {
        static const double shape_and_scale[] = {2, 2};
        row = shape_and_scale;
        return [generator = initialise(gamma_density, method)](double* out, std::size_t count) {
            row = shape_and_scale;
            for (std::size_t i = 0; i < count; ++i) out[i] = unur_sample_cont(generator.get());
        };
    };
}

static Build one_draw_each(const Density& density, Method method) {
    return [&density, method] {
        row = parameters.data();
        const auto generator = initialise(density, method);
        return [&density, generator](double* out, std::size_t count) {
            for (std::size_t i = 0; i < count; ++i) {
                row = &parameters.at(i * density.row_length);
                if (unur_reinit(generator.get()) != UNUR_SUCCESS)
                    throw std::runtime_error("UNU.RAN refused density " + std::to_string(i));
                out[i] = unur_sample_cont(generator.get());
            }
        };
    };
}

int main(int, char** argv) {
    std::uint64_t state = 1;
    unur_set_default_urng(unur_urng_new(uniform, &state));
    // A first hull that fails and is retried is routine here; logging it would cost time.
    unur_set_error_handler_off();
    unur_set_default_debug(UNUR_DEBUG_OFF);
    serve("SplitMix64", argv[1],
          {
              {"gamma-ars", one_gamma(unur_ars_new)},
              {"gamma-tdr", one_gamma(tdr)},
              {"gammas-default", one_draw_each(gamma_density, unur_ars_new)},
              {"gammas-percentiles", one_draw_each(gamma_density, ars_from_percentiles)},
              {"gammas-chosen", one_draw_each(gamma_density, ars_from<gamma_nodes>)},
              {"logistics-default", one_draw_each(logistic_normal, unur_ars_new)},
              {"logistics-percentiles", one_draw_each(logistic_normal, ars_from_percentiles)},
              {"logistics-chosen", one_draw_each(logistic_normal, ars_from<logistic_nodes>)},
              {"powers-default", one_draw_each(power_normal, unur_ars_new)},
              {"powers-percentiles", one_draw_each(power_normal, ars_from_percentiles)},
              {"powers-chosen", one_draw_each(power_normal, ars_from<power_nodes>)},
              {"poissons-default", one_draw_each(poisson_lognormal, unur_ars_new)},
              {"poissons-percentiles", one_draw_each(poisson_lognormal, ars_from_percentiles)},
              {"poissons-chosen", one_draw_each(poisson_lognormal, ars_from<poisson_nodes>)},
          });
}
