using Pagetide.Core.Backends;
using Pagetide.Linux.Cpus;
using Pagetide.Linux.Mounts;
using Pagetide.Linux.Native;
using Pagetide.Linux.Processes;
using Pagetide.Linux.Threads;

namespace Pagetide.Linux.Files;

/// <summary>
/// A thread for one user's files on one mount, read from one node. Every call that can block on a file system
/// is made in a lane, so a dead server stops its own lanes and nothing else.
/// </summary>
internal sealed class Lane
{
    /// <summary>Looking costs no more than this share of a CPU, however many descriptors there are.</summary>
    private const double WatchCpuShare = 0.02;

    /// <summary>
    /// Up to this many open files are looked at as often as they ask: their cost is mostly that of dropping.
    /// </summary>
    private const int FewOpenFiles = 16;

    /// <summary>
    /// What a source costs when it has nothing to drop: at least, and while its stream is being searched for.
    /// </summary>
    private static readonly (TimeSpan Least, TimeSpan Most) LookCost =
        (TimeSpan.FromMicroseconds(20), TimeSpan.FromMicroseconds(200));

    private readonly SourceTable _table;
    private readonly CpuSteering _steering;
    private readonly Worker _worker;
    private readonly List<Source> _sources = [];
    private Holder? _toProbe;

    public Lane(SourceTable table, CpuSteering steering, Mount mount, uint user, int node)
    {
        (_table, _steering, Mount, User, Node) = (table, steering, mount, user, node);
        _worker = new("pagetide-files", Turn);
    }

    public Mount Mount { get; }

    public uint User { get; }

    public int Node { get; }

    public Pacer Pacer => _steering.Pacer;

    public bool HasThread => _worker.HasThread;

    public bool IsSlow(TimeSpan now) => _worker.BusyFor(now) > Route.StuckAfter / 10;

    public bool IsStuck(TimeSpan now) => _worker.BusyFor(now) > Route.StuckAfter;

    public void Wake() => _worker.Wake();

    /// <summary>
    /// A reader has stalled. One question to its server tells a pause from a dead mount: then the lane sticks.
    /// </summary>
    public void Probe(Holder holder)
    {
        Volatile.Write(ref _toProbe, holder);
        Wake();
    }

    private TimeSpan? Turn()
    {
        _steering.MoveToNode(Node);
        TimeSpan cpuAtStart = Clock.ThreadCpuTime;
        TimeSpan? wait = null;
        int openFiles = 0;
        _table.Collect(this, _sources);
        foreach (Source source in _sources)
        {
            if (source.Turn(Clock.Now) is TimeSpan asked)
            {
                wait = Clock.Shorter(asked, wait ?? asked);
                openFiles++;
            }
        }

        _table.Sweep(this);
        if (Interlocked.Exchange(ref _toProbe, null) is Holder holder && holder.Look() is not null)
        {
            using (holder.Reader.Credentials.Assume())
            {
                _ = Libc.statfs(ProcPath.Of(holder.Reader.Process, "fd"u8, holder.Fd), stackalloc byte[256]);
            }
        }

        TimeSpan spent = Clock.ThreadCpuTime - cpuAtStart;
        TimeSpan measuredCost = Clock.Shorter(spent, LookCost.Most * (openFiles - FewOpenFiles));
        TimeSpan cost = Clock.Longer(LookCost.Least * _sources.Count, measuredCost);
        return wait is null ? null : Clock.Longer(wait.Value, cost / WatchCpuShare);
    }
}
