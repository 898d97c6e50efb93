using CsCheck;
using Pagetide.Bench.Tests;
using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Streams;

/// <summary>pagetide evicts nothing that the stock kernel would have kept, its headroom apart.</summary>
public class NoHarmTests
{
    private const long PoolMiB = 512;
    private const long HeadroomMiB = 64;

    /// <summary>A request is made while any headroom is lacking, and may be for half of it.</summary>
    private const long RequestMiB = HeadroomMiB / 2;

    public enum Setup
    {
        NodeBackend,
        FilesOnNode,
        FilesOnTwoNodes,
        CgroupV1,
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
        Compute,
    }

    // No file is larger than the pool, so no reader is dropped behind.
    private static readonly Gen<(Use Use, int File, int FirstMiB, int CountMiB)[]> Traces =
        Gen.Select(Gen.Enum<Use>(), Gen.Int[0, 4], Gen.Int[0, 100], Gen.Int[1, 150]).Array[8, 24];

    [Theory]
    [InlineData(Setup.NodeBackend)]
    [InlineData(Setup.FilesOnNode)]
    [InlineData(Setup.CgroupV1)]
    [InlineData(Setup.FilesUnderLimit)]
    [InlineData(Setup.FilesBlind)]
    public void On_any_trace_it_misses_no_more_than_plain_LRU_with_that_much_less_memory(Setup setup)
    {
        long freedBytes = 0;
        Gen.Select(Traces, Gen.Long[100, 600], Gen.Bool).SampleSeeded(run =>
        {
            (var trace, long mibPerSecond, bool startsFull) = run;
            (SimMachine machine, SimProcess process) = Boot(setup, startsFull);
            List<SimFile> large = [.. Enumerable.Range(0, 5).Select(file => machine.File($"in/{file}", 250))];
            SimFile[] small = [.. Enumerable.Range(0, 250).Select(file => machine.File($"set/{file}", 1))];
            large.Concat(small).ToList().ForEach(file => file.IsBlind = setup == Setup.FilesBlind);
            PlainLru reference = new(PoolMiB - HeadroomMiB - RequestMiB);

            long missedMiB = machine.Do(mibPerSecond * MiB, trace.Select((step, index) =>
                reference.Follow(Script(machine, process, step, large, small, index), step.Use == Use.WriteAndKeep)));

            Assert.True(missedMiB <= reference.MissedMiB,
                $"{missedMiB} MiB read, against {reference.MissedMiB}, on {string.Join(' ', trace)}");
            freedBytes += machine.FreedBytes;
        }, count: 60);
        Assert.True(freedBytes > 4 * GiB, $"it freed only {freedBytes / MiB} MiB, so the traces prove little");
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

    private static (SimMachine, SimProcess) Boot(Setup setup, bool startsFull)
    {
        bool isLimited = setup is Setup.CgroupV1 or Setup.FilesUnderLimit;
        int nodes = setup == Setup.FilesOnTwoNodes ? 2 : 1;
        SimMachine machine = new(
            setup switch
            {
                Setup.NodeBackend => [BackendKind.Node, BackendKind.Files],
                Setup.CgroupV1 => [BackendKind.Cgroup, BackendKind.Files],
                _ => [BackendKind.Files],
            },
            [.. Enumerable.Range(0, nodes).Select(
                id => new SimNode(id, isLimited ? 8 * GiB : PoolMiB * MiB / nodes) { WakeBytes = 0 })]);
        Amount headroom = Amount.OfBytes(HeadroomMiB * MiB);
        machine.Settings = new() { Tuning = new() { MinHeadroom = headroom, MaxHeadroom = headroom } };
        SimJob job = isLimited ? machine.Add(new(PoolMiB * MiB) { IsV1 = setup == Setup.CgroupV1 }) : null;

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
            _ => SimProcess.Pause(2 * step.CountMiB),
        };
    }

    private sealed class PlainLru(long sizeMiB)
    {
        private readonly LinkedList<Block> _order = [];
        private readonly Dictionary<Block, LinkedListNode<Block>> _cached = [];

        public long MissedMiB { get; private set; }

        public IEnumerable<Block> Follow(IEnumerable<Block> script, bool writes) => script.Select(block =>
        {
            if (block is null)
            {
                return block;
            }

            if (_cached.Remove(block, out var known))
            {
                _order.Remove(known);
            }

            MissedMiB += known is null && !writes ? 1 : 0;
            _cached[block] = _order.AddLast(block);
            if (_order.Count > sizeMiB)
            {
                _cached.Remove(_order.First.Value);
                _order.RemoveFirst();
            }

            return block;
        });
    }
}
