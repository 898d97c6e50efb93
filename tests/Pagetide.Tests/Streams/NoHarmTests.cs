using CsCheck;
using Pagetide.Bench.Tests;
using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Streams;

/// <summary>pagetide evicts nothing that the stock kernel would have kept.</summary>
public class NoHarmTests
{
    private const long PoolMiB = 512;

    public enum Setup
    {
        NodeBackend,
        FilesOnNode,
        FilesOnTwoNodes,
        CgroupV1,
        CgroupV2,
        FilesUnderLimit,
        FilesBlind,
    }

    private enum Use
    {
        Read,
        ReadSlice,
        PreadSlice,
        ReadTwiceWithoutClosing,
        ReadSmallFiles,
        WriteAndKeep,
        Stream,
        Compute,
    }

    // No file is larger than the pool, so no reader is dropped behind.
    private static readonly Gen<(Use Use, int File, int FirstMiB, int CountMiB)[]> Traces =
        Gen.Select(Gen.Enum<Use>(), Gen.Int[0, 4], Gen.Int[0, 100], Gen.Int[1, 150]).Array[2, 8];

    /// <summary>Without pagetide, the simulated kernel is plain LRU on the whole pool.</summary>
    [Theory]
    [InlineData(Setup.NodeBackend)]
    [InlineData(Setup.FilesOnNode)]
    [InlineData(Setup.CgroupV1)]
    [InlineData(Setup.CgroupV2)]
    [InlineData(Setup.FilesUnderLimit)]
    [InlineData(Setup.FilesBlind)]
    public void Once_any_trace_has_settled_it_misses_no_more_than_plain_LRU_on_the_whole_pool(Setup setup)
    {
        long freedBytes = 0;
        Gen.Select(Traces, Gen.Long[100, 600], Gen.Bool, Gen.Long[0, 440], Gen.Long[50, 1000]).SampleSeeded(run =>
        {
            (var trace, long mibPerSecond, bool startsFull, long ownMiB, long diskMiBPerSecond) = run;
            long SettledMisses(bool isStock)
            {
                (SimMachine machine, SimProcess process) = Boot(setup, startsFull, ownMiB);
                (machine.IsDaemonStopped, machine.Kernel.DiskWriteBytesPerSecond) = (isStock, diskMiBPerSecond * MiB);

                // The data shrinks with the room that the job's own memory leaves.
                int Scaled(int mib) => (int)Math.Ceiling(mib * (PoolMiB - ownMiB) / (double)PoolMiB);
                List<SimFile> large =
                    [.. Enumerable.Range(0, 5).Select(file => machine.File($"in/{file}", Scaled(250)))];
                SimFile[] small = [.. Enumerable.Range(0, 250).Select(file => machine.File($"set/{file}", 1))];
                large.Concat(small).ToList().ForEach(file => file.IsBlind = setup == Setup.FilesBlind);
                var steps = trace.Select(
                    step => step with { FirstMiB = Scaled(step.FirstMiB), CountMiB = Scaled(step.CountMiB) });
                long Misses(int firstRound, int rounds) => machine.Do(
                    mibPerSecond * MiB,
                    Enumerable.Range(firstRound, rounds).SelectMany(round => steps.Select(
                        (step, index) => Script(machine, process, step, large, small, (round * 10) + index))));

                Misses(firstRound: 0, rounds: 3);
                long missedMiB = Misses(firstRound: 3, rounds: 4);
                freedBytes += machine.FreedBytes;
                return missedMiB;
            }

            (long stockMiB, long missedMiB) = (SettledMisses(isStock: true), SettledMisses(isStock: false));
            Assert.True(
                missedMiB <= (stockMiB * 105 / 100) + 8,
                $"{missedMiB} MiB read, against {stockMiB}, on {string.Join(' ', trace)} with {run}");
        }, count: 50);

        Assert.True(freedBytes > GiB, $"it freed only {freedBytes / MiB} MiB, so the traces prove little");
    }

    [Theory]
    [MemberData(nameof(Setups))]
    public void On_a_cache_full_of_old_data_what_fits_is_read_from_disk_only_once(Setup setup)
    {
        (SimMachine machine, SimProcess process) = Boot(setup, startsFull: true);
        (SimFile input, SimFile huge, SimFile output) =
            (machine.File("in/input", 100), machine.File("in/huge", 1 << 20), machine.File("out/1", 0));
        SimFile[] set = [.. Enumerable.Range(0, 80).Select(file => machine.File($"set/{file}", 1))];
        IEnumerable<Block> Inputs() =>
            process.Read(input).Concat(process.Read(huge, 4000, 100))
                .Concat(set.SelectMany(file => process.Read(file)));
        machine.Do(200 * MiB, Inputs(), process.Write(output, 100), SimProcess.Pause(400));

        Assert.Equal(0, machine.Do(200 * MiB, Inputs(), process.Read(output)));
    }

    [Fact]
    public void An_input_that_needs_both_of_two_full_nodes_is_read_from_disk_only_once()
    {
        SimMachine machine =
            new([BackendKind.Node], new SimNode(0, GiB), new SimNode(1, GiB)) { IsDaemonStopped = true };
        Amount headroom = Amount.OfBytes(400 * MiB);
        machine.Settings = new() { Tuning = new() { MinHeadroom = headroom, MaxHeadroom = headroom } };
        (SimProcess process, SimFile input) = (machine.Process(), machine.File("in/input", 1450));
        machine.Do(4 * GiB, process.Read(machine.File("old/data", 2048)));
        machine.IsDaemonStopped = false;

        Assert.Equal(1450, machine.Do(300 * MiB, process.Read(input), process.Read(input)));
        Assert.InRange(machine.FreedBytes, 1450 * MiB, 2 * GiB);
    }

    [Fact]
    public void A_loop_under_one_limit_is_not_aged_by_a_stream_under_another()
    {
        SimMachine machine = new([BackendKind.Files], new SimNode(0, 8 * GiB));
        (SimJob looping, SimJob streaming) = (machine.Add(new(200 * MiB)), machine.Add(new(200 * MiB)));
        (SimProcess process, SimFile input) = (machine.Process(looping), machine.File("loop/input", 188));
        machine.Stream(GiB, job: streaming);
        machine.Do(100 * MiB, process.Read(input), process.Read(input));

        machine.Do(100 * MiB, SimProcess.Pause(500));

        Assert.Equal(188, input.CachedMiB);
        Assert.InRange(streaming.CacheBytes, 0, 190 * MiB);
    }

    public static TheoryData<Setup> Setups() => [.. Enum.GetValues<Setup>()];

    private static (SimMachine, SimProcess) Boot(Setup setup, bool startsFull, long ownMiB = 0)
    {
        bool isLimited = setup is Setup.CgroupV1 or Setup.CgroupV2 or Setup.FilesUnderLimit;
        int nodes = setup == Setup.FilesOnTwoNodes ? 2 : 1;
        SimMachine machine = new(
            setup switch
            {
                Setup.NodeBackend => [BackendKind.Node, BackendKind.Files],
                Setup.CgroupV1 or Setup.CgroupV2 => [BackendKind.Cgroup, BackendKind.Files],
                _ => [BackendKind.Files],
            },
            [.. Enumerable.Range(0, nodes).Select(
                id => new SimNode(id, isLimited ? 8 * GiB : PoolMiB * MiB / nodes) { WakeBytes = 0 })]);
        SimJob job = isLimited ? machine.Add(new(PoolMiB * MiB) { IsV1 = setup == Setup.CgroupV1 }) : null;

        ((SimMemory)job ?? machine.Node).AnonymousBytes = ownMiB * MiB;
        machine.IsDaemonStopped = true;
        machine.Do(4 * GiB, machine.Process(job).Read(machine.File("old/data", startsFull ? 2 * PoolMiB : 0)));
        machine.IsDaemonStopped = false;
        machine.Run(0.5);
        return (machine, machine.Process(job));
    }

    private static IEnumerable<Block> Script(
        SimMachine machine, SimProcess process, (Use Use, int File, int FirstMiB, int CountMiB) step,
        List<SimFile> large, SimFile[] small, int index)
    {
        SimFile file = large[step.File];
        long firstMiB = Math.Min(step.FirstMiB, file.SizeMiB);
        long countMiB = Math.Min(step.CountMiB, file.SizeMiB - firstMiB);
        IEnumerable<Block> Twice()
        {
            SimDescriptor open = machine.Mount.Open(process, file, Access.Read);
            foreach (Block block in Enumerable.Range(0, 2).SelectMany(_ => process.Read(open, firstMiB, countMiB)))
            {
                yield return block;
            }

            machine.Mount.Close(open);
        }

        return step.Use switch
        {
            Use.Read => process.Read(file),
            Use.ReadSlice or Use.PreadSlice => process.Read(file, firstMiB, countMiB, step.Use == Use.PreadSlice),
            Use.ReadTwiceWithoutClosing => Twice(),
            Use.ReadSmallFiles => small.Skip(step.FirstMiB).Take(step.CountMiB).SelectMany(one => process.Read(one)),
            Use.WriteAndKeep => process.Write(large[step.File] = machine.File($"out/{index}", 0), step.CountMiB),
            Use.Stream => process.Read(machine.File($"in/new-{index}", 2 * step.CountMiB)),
            _ => SimProcess.Pause(2 * step.CountMiB),
        };
    }
}
