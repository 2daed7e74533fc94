// The suite's settings of the workloads: small, and full of conflicts.
#pragma once

#include <array>

namespace tickwork::test {

inline constexpr const char* kHotYcsb = "--rows 100 --theta 0.99 --read-ratio 0.7 --ops 8";
inline constexpr const char* kAppend = "--workload append --rows 6";

// These check a workload more than a protocol, so they run briefly.
inline constexpr std::array kOthers = {
    "--rows 60 --ops 6 --read-ratio 0.6 --blind-ratio 0.5 --long-read-ratio 0.05 "
    "--long-read-ops 40",
    "-p recordcount=30 -p fieldlength=5 -p requestdistribution=latest -p maxscanlength=6 "
    "-p readproportion=3 -p updateproportion=2 -p readmodifywriteproportion=2 "
    "-p scanproportion=2 -p insertproportion=1 -p writeallfields=true --ops 3",
    "-p recordcount=0 -p fieldlength=5 -p requestdistribution=latest -p maxscanlength=6 "
    "-p updateproportion=2 -p scanproportion=1 -p insertproportion=1 -p deleteproportion=1 --ops 3",
    "--workload smallbank --rows 100",
    "--workload f1 --rows 100 --write-ratio 0.3",
    "--workload tao --rows 60 --ops 20 --row-bytes 400 --write-ratio 0.3",
    "--workload hotset --rows 100 --hot-row-ratio 0.1 --hot-txn-ratio 0.8",
    "--rows 60 --ops 4 --read-ratio 0.6 --partitions 3 --multi-partition-ratio 0.3",
    "--rows 60 --ops 4 --read-ratio 0.6 --hot-spot-at 0.3",
    "--index array -p recordcount=20 -p fieldlength=5 "
    "-p requestdistribution=latest -p insertproportion=0.2 -p deleteproportion=0.1 "
    "-p updateproportion=1 --ops 3"};

}  // namespace tickwork::test
