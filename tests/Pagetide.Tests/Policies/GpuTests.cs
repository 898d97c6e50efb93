using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Policies;

public class GpuTests
{
    [Theory]
    [InlineData(true, null, true)]
    [InlineData(false, null, false)]
    [InlineData(true, "", false)]
    [InlineData(false, "1", true)]
    public void A_stream_is_kept_out_of_a_gpu_but_not_out_of_other_memory(bool isGpu, string? setting, bool isKeptOut)
    {
        SimNode other = new(1, 8 * GiB) { IsGpu = isGpu, OldBytes = 16 * MiB };
        SimMachine machine = new([BackendKind.Cgroup], new SimNode(0, 4 * GiB), other)
        {
            Settings =
                new() { GpuNodes = setting is not null && CpuSet.TryParse(setting, out CpuSet set) ? set : null },
        };
        machine.Stream(GiB);
        machine.Run(8);

        Assert.InRange(other.CacheBytes, isKeptOut ? 0 : 3 * GiB, isKeptOut ? 16 * MiB : 8 * GiB);
    }

    [Fact]
    public void What_has_spilled_is_freed_without_io_and_the_cpus_node_keeps_its_cache()
    {
        SimNode gpu = new(1, 8 * GiB) { IsGpu = true, OldBytes = 3 * GiB };
        SimMachine machine = new(new SimNode(0, 4 * GiB).Filled(), gpu);
        machine.Backends[0].MayTakeHotCache = true;

        Assert.Equal(0, machine.Rise(() => machine.Node.CacheBytes, 3));
        Assert.InRange(gpu.CacheBytes, 0, 84 * MiB);
        Assert.Equal([ReasonCode.NoFileIo, ReasonCode.GpuCache], machine.ReasonsGiven.Order());
    }

    [Fact]
    public void A_backend_that_cannot_aim_is_not_asked_for_ever_for_cache_that_stays()
    {
        SimMachine machine =
            new([BackendKind.Cgroup], new SimNode(0, 8 * GiB).Filled(), new(1, 8 * GiB) { IsGpu = true });
        machine.Backends[0].MayTakeHotCache = true;
        machine.Distort = sample => sample.Nodes[1] = sample.Nodes[1] with { CacheBytes = 256 * MiB };
        machine.Run(20);

        Assert.InRange(machine.Backends[0].AskedBytes, MiB, GiB);
        Assert.Equal(ReasonCode.NoFileIo, machine.Reason);
    }
}
