using Pagetide.Bench.Arms;
using Pagetide.Bench.Cache;
using Pagetide.Bench.Holding;
using Pagetide.Bench.Processes;
using Pagetide.Bench.Running;
using Pagetide.Core.Cpus;
using Pagetide.Core.Sampling;
using Pagetide.Core.Text;
using Pagetide.Linux;
using Pagetide.Linux.Cpus;
using Pagetide.Linux.Memory;
using Pagetide.Linux.Native;

namespace Pagetide.Bench.Startup;

/// <summary>
/// Starts a job on a node whose old cache lies mixed with memory that stays, after each kind of prolog.
/// </summary>
internal sealed class StartupExperiment
{
    private const long ReadBytes = 256 * Units.KiB;

    /// <summary>What stays, for each read: as a daemon's heap or tmpfs grows while the cache fills.</summary>
    private const long StayingBytes = 16 * Units.KiB;

    private readonly MemoryGauge _gauge = new();
    private readonly Scratch _scratch;
    private readonly CancellationToken _cancel;
    private readonly (int Id, CpuSet Cpus)[] _nodes;

    public StartupExperiment(Scratch scratch, CancellationToken cancel)
    {
        (_scratch, _cancel) = (scratch, cancel);
        var usable = Affinity.Get();
        var nodes =
            _gauge.ReadNodes().Select(node => (node.Id.Node, NodeList.CpusOf(KernelRoot.Live, node.Id.Node) & usable));
        _nodes = [.. nodes.Where(node => !node.Item2.IsEmpty).DefaultIfEmpty((0, usable))];
    }

    private PoolSample JobNode => _gauge.ReadNodes().Find(node => node.Id.Node == _nodes[0].Id);

    /// <param name="jobBytes">Null for 60% of what the node has available.</param>
    public StartupReport Run(string pagetide, long? jobBytes, int rounds)
    {
        long availableBytes = Math.Min(_gauge.Read().AvailableBytes, UsableMemory.Of([JobNode], []).AvailableBytes);
        long bytes = (jobBytes ?? availableBytes * 6 / 10) & -(2 * Units.MiB);
        if (bytes == 0 || bytes > availableBytes * 3 / 4)
        {
            throw BenchException.Usage(
                $"--size must be from 2 MiB to {Units.FormatSize(availableBytes * 3 / 4)} here.");
        }

        // A job's memory comes from above kswapd's level, and not every free block is a huge one.
        string[] reclaim =
        [
            pagetide, "reclaim", "--node", $"{_nodes[0].Id}", "--free", $"{JobNode.WakeBytes + bytes + (bytes / 8)}",
            .. Environment.IsPrivilegedProcess ? ["--compact"] : Array.Empty<string>(),
        ];
        (string Name, Action Prolog)[] arms =
            [("stock", () => { }), ("drop-caches", DropCaches), ("pagetide", () => RunToItsEnd(reclaim))];
        arms = [.. arms.Where(arm => arm.Name != "drop-caches" || Environment.IsPrivilegedProcess)];

        var measured = arms.ToDictionary(arm => arm.Name, _ => new List<StartupRound>());
        for (int round = 0; round < rounds; round++)
        {
            Console.Error.WriteLine($"round {round + 1}/{rounds}");
            foreach (var (name, prolog) in Experiment.InOrder(arms, round))
            {
                measured[name].Add(Measure(prolog, bytes));
            }
        }

        return new(_nodes[0].Id, bytes, [.. arms.Select(arm => new StartupArm(arm.Name, measured[arm.Name]))]);
    }

    private static void DropCaches()
    {
        KernelSettings.WriteOrThrow("/proc/sys/vm/drop_caches", "3");
        KernelSettings.WriteOrThrow("/proc/sys/vm/compact_memory", "1");
    }

    private void RunToItsEnd(string[] command)
    {
        using var child = new ChildProcess(command, _nodes[0].Cpus, _scratch.PathOf("reclaim.log"));
        child.RequireSuccess();
    }

    private StartupRound Measure(Action prolog, long jobBytes)
    {
        using var other = _nodes.Length > 1 ? new CachedFile(this, _nodes[1], shareOfHeadroom: 0.25) : null;
        using var old = new CachedFile(this, _nodes[0], shareOfHeadroom: 1);
        using var affinity = new AffinityScope(_nodes[0].Cpus);
        double start = Clock.Seconds;
        prolog();
        double prologSeconds = Clock.Seconds - start;
        (double Own, double? Other) kept = default;
        var job = JobStart.Measure(jobBytes, _nodes[0].Id, () => kept = (old.CachedFraction, other?.CachedFraction));
        return new(prologSeconds, job, kept.Own, kept.Other);
    }

    /// <summary>A sparse file that has been read on one node, in single pages.</summary>
    private sealed class CachedFile : IDisposable
    {
        private readonly string _path;
        private readonly DataFile _file;
        private readonly long _bytes;
        private readonly nint _staying;
        private readonly long _stayingBytes;

        public unsafe CachedFile(StartupExperiment run, (int Id, CpuSet Cpus) node, double shareOfHeadroom)
        {
            using var affinity = new AffinityScope(node.Cpus);
            var memory = run._gauge.ReadNodes().Find(sample => sample.Id.Node == node.Id);
            long roomBytes = Math.Min(memory.HeadroomBytes, run._gauge.Read().FreeBytes);
            long reads = Math.Max(1, (long)(roomBytes * shareOfHeadroom) / (ReadBytes + StayingBytes));
            (_path, _bytes, _stayingBytes) = (run._scratch.NewStream(), reads * ReadBytes, reads * StayingBytes);
            (_file, _staying) = (new(_path, folios: Folios.Small), AnonymousMemory.Map(_stayingBytes));
            var buffer = DataFile.NewBuffer()[..(int)ReadBytes];
            for (long read = 0; read < reads && _staying != -1; read++)
            {
                run._cancel.ThrowIfCancellationRequested();
                _file.Read(buffer);
                new Span<byte>((byte*)_staying + (read * StayingBytes), (int)StayingBytes).Fill(1);
            }
        }

        public double CachedFraction => 1 - ((double)_file.MissingBytes(0, _bytes) / _bytes);

        public void Dispose()
        {
            Libc.munmap(_staying, (nint)_stayingBytes);
            _file.Dispose();
            File.Delete(_path);
        }
    }
}
