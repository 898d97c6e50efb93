using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Policies;

public class CacheCapTests
{
    [Theory]
    [InlineData(63, false, 0)]
    [InlineData(65, false, 5)]
    [InlineData(63, true, 3)]
    [InlineData(60, true, 0)]
    public void A_group_is_trimmed_under_its_cap_only_while_it_keeps_going_over(
        long cacheMiB, bool isGrowing, long excessMiB) =>
        Assert.Equal(excessMiB * MiB,
            CacheCap.ExcessBytes(new() { CapBytes = 64 * MiB, CappedBytes = cacheMiB * MiB }, isGrowing));

    [Theory]
    [InlineData(BackendKind.Cgroup)]
    [InlineData(BackendKind.Files)]
    public void A_stream_is_held_to_its_cap_far_under_its_limit(object backend)
    {
        (SimMachine machine, SimJob job) = Capped((BackendKind)backend);
        long mostBytes = 0;

        machine.Stream(100 * MiB, job: job);
        machine.RunUntil(() => (mostBytes = Math.Max(mostBytes, job.CacheBytes)) < 0 || machine.Now.TotalSeconds > 5);

        Assert.InRange(mostBytes, 64 * MiB, 74 * MiB);
        Assert.InRange(job.CacheBytes, 50 * MiB, 74 * MiB);
        Assert.Equal(ReasonCode.OverCap, machine.Reason);
    }

    [Fact]
    public void Dirty_cache_is_not_asked_for_and_breaks_no_other_groups_cap()
    {
        (SimMachine machine, SimJob reader) = Capped(BackendKind.Cgroup);
        SimJob writer = machine.Add(new(GiB));
        machine.Kernel.DiskWriteBytesPerSecond = 0;

        machine.Write(60 * MiB, writer);
        machine.Stream(100 * MiB, job: reader);
        machine.Run(4);

        Pool pool = machine.PoolOf(writer);
        Assert.InRange(reader.CacheBytes, 50 * MiB, 74 * MiB);
        Assert.Equal((0, true), (pool.RequestedBytes, pool.Cap.IsUnmet(pool.Memory, machine.Now)));
        Assert.Contains("disk", CacheCap.WhyOver(pool.Memory, pool.Layer));
    }

    [Fact]
    public void Over_protected_cache_a_cap_binds_only_the_rest_and_says_so()
    {
        (SimMachine machine, SimJob job) = Capped(BackendKind.Cgroup);
        job.ProtectedBytes = 100 * MiB;

        machine.Stream(100 * MiB, job: job);
        machine.Run(5);

        Assert.InRange(job.CacheBytes, 150 * MiB, 174 * MiB);
        Assert.Contains("memory.low protects 100 MiB", CacheCap.WhyOver(machine.PoolOf(job).Memory, Layer.Kernel));
    }

    [Theory]
    [InlineData(true, 70)]
    [InlineData(false, 46)]
    public void Dentries_and_inodes_count_but_v1s_figure_only_for_half_of_the_cap(bool isV2, long cappedMiB)
    {
        Groups.FakeGroups groups =
            new() { ["/a"] = new() { IsV2 = isV2, CacheBytes = 30 * MiB, SlabBytes = 40 * MiB } };
        groups.Settings = new() { CacheLimits = [new("/a", Amount.OfBytes(32 * MiB))] };

        Assert.Equal(cappedMiB * MiB, Assert.Single(groups.ReadAll().Controller.Pools).Memory.CappedBytes);
        Assert.Single(groups.Controller.Result.Reclaims);
    }

    private static (SimMachine, SimJob) Capped(BackendKind backend)
    {
        SimMachine machine = new([backend], new SimNode(0, 8 * GiB))
        {
            Settings = new() { CacheLimits = [new("/*", Amount.OfBytes(64 * MiB))] },
        };
        Array.ForEach(machine.Backends, each => each.IsForCap = true);
        return (machine, machine.Add(new(GiB)));
    }

    [Theory]
    [InlineData(110, 100, 0, true)]
    [InlineData(8, 0, 100, false)]
    public void What_cannot_be_freed_does_not_cost_a_group_all_of_its_clean_cache(
            long cacheMiB, long dirtyMiB, long slabMiB, bool freesSlab)
    {
        PoolSample memory = new()
        {
            CapBytes = 64 * MiB,
            CacheBytes = cacheMiB * MiB,
            DirtyBytes = dirtyMiB * MiB,
            CappedBytes = (cacheMiB + slabMiB) * MiB,
        };

        Assert.Equal(0, new CacheCap().Decide(default, memory, freesSlab, default).ReclaimBytes);
    }
}
