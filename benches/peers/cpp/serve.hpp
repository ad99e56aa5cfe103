// The request loop shared by the C++ peers. The protocol is described in ../external.py.
#pragma once

#include <chrono>
#include <cstddef>
#include <fstream>
#include <functional>
#include <iostream>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

// Writes `count` draws to `out`.
using Fill = std::function<void(double* out, std::size_t count)>;
// Does a sampler's set-up and returns the sampler.
using Build = std::function<Fill()>;

// The parameters from the last `load` request, one row per density.
inline std::vector<double> parameters;
// Workloads that are given a density count its evaluations here.
inline unsigned long evaluations = 0;

// Left uninitialised: zeroing it would charge the peer for a pass that it does not need.
inline std::unique_ptr<double[]> draw(const Fill& fill, std::size_t count) {
    std::unique_ptr<double[]> out(new double[count]);
    fill(out.get(), count);
    return out;
}

template <class Call>
double seconds(std::size_t repeats, Call call) {
    const auto start = std::chrono::steady_clock::now();
    for (std::size_t i = 0; i < repeats; ++i) call();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

inline void serve(const std::string& version, const char* exchange_path,
                  const std::map<std::string, Build>& workloads) {
    std::cout << version << std::endl;
    std::map<std::string, Fill> warm;
    std::string verb, name;
    std::size_t count, repeats;
    while (std::cin >> verb >> name >> count >> repeats) {
        const Build& build = workloads.at(name);
        if (verb == "whole") {
            std::cout << seconds(repeats, [&] { draw(build(), count); });
        } else if (verb == "warm") {
            if (!warm.count(name)) warm[name] = build();
            std::cout << seconds(repeats, [&] { draw(warm[name], count); });
        } else if (verb == "draws") {
            evaluations = 0;
            const auto out = draw(build(), count);
            std::ofstream(exchange_path, std::ios::binary)
                .write(reinterpret_cast<const char*>(out.get()), count * sizeof(double));
            std::cout << evaluations;
        } else if (verb == "load") {
            parameters.resize(count);
            std::ifstream(exchange_path, std::ios::binary)
                .read(reinterpret_cast<char*>(parameters.data()), count * sizeof(double));
            std::cout << count;
        } else {
            throw std::invalid_argument("unknown request: " + verb);
        }
        std::cout << std::endl;
    }
}

// A workload that calls `next` once per draw and has no set-up worth the name.
template <class Next>
Build each(Next next) {
    return [next] {
        return [next = next](double* out, std::size_t count) mutable {
            for (std::size_t i = 0; i < count; ++i) out[i] = next();
        };
    };
}
