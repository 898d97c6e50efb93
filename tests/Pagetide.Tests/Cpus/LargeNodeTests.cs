using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Cpus;

/// <summary>128 CPUs and 8 full NUMA nodes of 64 GiB, where reclaim costs what it was measured to cost.</summary>
public class LargeNodeTests(ITestOutputHelper output)
{
    private const long Small = ReclaimCost.SmallFolioBytesPerCpuSecond;
    private const long Large = ReclaimCost.LargeFolioBytesPerCpuSecond;

    [Theory]
    [InlineData(Small, 2)]
    [InlineData(Small, 10)]
    [InlineData(Small, 25)]
    [InlineData(Large, 4)]
    [InlineData(Large, 50)]
    public void The_cores_that_doctor_asks_for_keep_reclaim_off_the_ranks(long bytesPerCpuSecond, int gibPerSecond)
    {
        int spare = (int)ReclaimCost.CpusFor(gibPerSecond * GiB, bytesPerCpuSecond);

        var stock = Run(spare, bytesPerCpuSecond, gibPerSecond, isStock: true);
        var served = Run(spare, bytesPerCpuSecond, gibPerSecond);

        Assert.Equal(0, served.StolenCpus);
        Assert.InRange(served.Stalls, 0, stock.Stalls);
        Assert.InRange(served.SpareCpus, 0.9 * gibPerSecond * GiB / bytesPerCpuSecond, spare);
    }

    [Theory]
    [InlineData(Small, 5)]
    [InlineData(Small, 10)]
    [InlineData(Small, 50)]
    [InlineData(Large, 10)]
    [InlineData(Large, 50)]
    public void One_core_that_falls_behind_gives_way_to_kswapd(long bytesPerCpuSecond, int gibPerSecond)
    {
        var stock = Run(spare: 1, bytesPerCpuSecond, gibPerSecond, isStock: true);
        var served = Run(spare: 1, bytesPerCpuSecond, gibPerSecond);

        Assert.Equal(SteeringState.SpareCpuBusy, served.Steering);
        Assert.InRange(served.StolenCpus, 0.01, 1.05 * stock.StolenCpus);
        Assert.InRange(served.Stalls, 0, 1.05 * stock.Stalls);
    }

    /// <summary>Stalls count from the start of the I/O, and CPUs over its third second.</summary>
    private Outcome Run(int spare, long bytesPerCpuSecond, int gibPerSecond, bool isStock = false)
    {
        SimNode[] nodes = [.. Enumerable.Range(0, 8).Select(
            id => new SimNode(id, 64 * GiB) { AnonymousBytes = 56 * GiB, WakeBytes = 256 * MiB }.Filled())];
        SimMachine machine = new([BackendKind.Node], nodes) { IsDaemonStopped = isStock };
        SimCpus cpus = machine.Cpus = new(machine, spare, bytesPerCpuSecond);
        machine.Run(1);
        Array.ForEach(nodes, node => machine.Stream(gibPerSecond * GiB / nodes.Length, node));
        machine.Run(2);
        (double stolenSeconds, double spareSeconds) = (cpus.StolenSeconds, cpus.SpareCpuSeconds);
        long stalls = machine.Rise(() => machine.Kernel.Stalls, seconds: 1);

        Outcome outcome = new(
            machine.Kernel.Stalls,
            cpus.StolenSeconds - stolenSeconds + ((double)stalls * Block.Bytes / bytesPerCpuSecond),
            cpus.SpareCpuSeconds - spareSeconds,
            machine.Controller.Result.Steering.State);
        output.WriteLine($"{(isStock ? "stock" : "pagetide")}, {spare} spare: {outcome}");
        return outcome;
    }

    /// <param name="StolenCpus">What ranks lose to kswapd, and to reclaiming for themselves.</param>
    private sealed record Outcome(long Stalls, double StolenCpus, double SpareCpus, SteeringState Steering);
}
