// The hold model on ns-3's bare event loop: 100 pending events, each of which schedules its successor.
// Prints events per second.
#include <chrono>
#include <cstdio>
#include <ns3/core-module.h>

static const long total = 10000000;
static long done = 0;
static unsigned long long state = 1;

static void hold() {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    if (++done <= total) ns3::Simulator::Schedule(ns3::NanoSeconds(1 + (state >> 44)), &hold);
}

int main() {
    ns3::Simulator::SetScheduler(ns3::ObjectFactory("ns3::PriorityQueueScheduler"));
    for (int i = 0; i < 100; ++i) ns3::Simulator::Schedule(ns3::NanoSeconds(i), &hold);
    const auto start = std::chrono::steady_clock::now();
    ns3::Simulator::Run();
    std::printf("%f\n", done / std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
    ns3::Simulator::Destroy();
}
