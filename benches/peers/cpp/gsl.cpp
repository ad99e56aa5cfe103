// The GNU Scientific Library, with its ziggurat normal rather than its slower default.
#include <gsl/gsl_randist.h>
#include <gsl/gsl_rng.h>
#include <gsl/gsl_version.h>

#include "serve.hpp"

int main(int, char** argv) {
    gsl_rng* rng = gsl_rng_alloc(gsl_rng_taus2);
    serve(GSL_VERSION ", taus2", argv[1],
          {
              {"gamma", each([rng] { return gsl_ran_gamma(rng, 2, 2); })},
              {"gamma-half", each([rng] { return gsl_ran_gamma(rng, 0.5, 1); })},
              {"normal", each([rng] { return gsl_ran_gaussian_ziggurat(rng, 1); })},
              {"beta", each([rng] { return gsl_ran_beta(rng, 2.5, 6); })},
          });
    gsl_rng_free(rng);
}
