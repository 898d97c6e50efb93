using CsCheck;
using Pagetide.Bench.Tests;
using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Policies;

/// <summary>
/// The rules that hold on any machine. <see cref="SimBackend"/> checks each request against the cold cache and the
/// floor.
/// </summary>
public class NeverTests
{
    private static readonly Gen<SimNode> Nodes =
        from totalMiB in Gen.Int[0, 4].Select(size => 512L << (3 * size))
        from anonymous in Gen.Double[0, 0.9]
        from hot in Gen.Double[0, 0.8]
        from guarded in Gen.Double[0, 0.05]
        select new SimNode(0, totalMiB * MiB)
        {
            HasSwap = true,
            AnonymousBytes = (long)(totalMiB * anonymous) * MiB,
            HotBytes = (long)(totalMiB * (0.95 - anonymous) * hot) * MiB,
            ProtectedBytes = (long)(totalMiB * guarded) * MiB,
        }.Filled();

    [Fact]
    public void No_stream_costs_hot_cache_or_swaps()
    {
        int requests = 0;
        Gen.Select(Nodes, Gen.Long[10 * MiB, 2 * GiB], Gen.Bool).SampleSeeded(run =>
        {
            (SimNode node, long bytesPerSecond, bool isPaper) = run;
            SimMachine machine = Machine(node, isPaper);
            long hotBytes = node.HotBytes;
            machine.Stream(bytesPerSecond);
            machine.Run(2.5);

            Assert.Equal((hotBytes, 0), (node.HotBytes, node.SwappedBytes));
            requests += machine.Requests;
        }, count: 60);
        Assert.NotEqual(0, requests);
    }

    [Fact]
    public void No_mix_of_work_and_faults_breaks_the_rules_or_is_counted_twice() =>
        Gen.Select(Nodes, Gen.Long[0, GiB].Array[4], Gen.Enum<Fault>(), Gen.Bool).SampleSeeded(run =>
        {
            (SimNode node, long[] rates, Fault fault, bool isPaper) = run;
            SimMachine machine = Machine(node, isPaper);
            machine.Backends[0].Fault = fault;
            machine.Kernel.DiskWriteBytesPerSecond = rates[0];
            machine.Write(rates[1]);
            machine.Stream(rates[2]);
            machine.Allocate(node.TotalBytes / 20, rates[3]);
            machine.Run(3);

            Assert.InRange(machine.PoolOf(node).EvictedBytes, 0, machine.FreedBytes);
        }, count: 60);

    [Fact]
    public void Allocation_alone_never_starts_reclaim() =>
        Gen.Select(Nodes, Gen.Long[MiB, 4 * GiB], Gen.Bool).SampleSeeded(run =>
        {
            (SimNode node, long bytesPerSecond, bool isPaper) = run;
            SimMachine machine = Machine(node, isPaper);
            machine.Allocate(node.TotalBytes, bytesPerSecond);
            machine.Run(2.5);

            Assert.Equal(0, machine.Requests);
        }, count: 40);

    [Fact]
    public void No_figures_however_inconsistent_give_a_budget_beyond_the_clean_cold_cache() =>
        Gen.OneOf(Gen.Long[0, 64 * MiB], Gen.Long[0, 4 * GiB], Gen.Long[0, 16 * TiB]).Array[7].SampleSeeded(bytes =>
        {
            PoolSample pool = new()
            {
                TotalBytes = bytes[0],
                CacheBytes = bytes[1],
                ColdBytes = bytes[2],
                DirtyBytes = bytes[3] / 8,
                WritebackBytes = bytes[4] / 8,
                ProtectedBytes = bytes[5] / 8,
                WakeBytes = bytes[6],
            };
            long budgetBytes = new ReclaimBudget(pool, Core.Text.Amount.OfPercent(3)).Bytes;

            long cleanColdBytes = pool.ColdBytes - pool.DirtyBytes - pool.WritebackBytes;
            Assert.InRange(budgetBytes, 0, Math.Max(0, cleanColdBytes - pool.ProtectedBytes));
            Assert.InRange(budgetBytes, 0, Math.Max(0, pool.CacheBytes - (pool.TotalBytes * 3 / 100)));
        }, count: 5000);

    private static SimMachine Machine(SimNode node, bool isPaper) => new(node)
    {
        Settings = new() { Policy = isPaper ? PolicyKind.Paper : PolicyKind.Adaptive },
    };
}
