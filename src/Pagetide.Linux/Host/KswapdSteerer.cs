namespace Pagetide.Linux.Host;

/// <summary>A kernel thread whose mask pagetide has changed.</summary>
internal sealed record SteeredThread(string Name, string Cpus, string OriginalCpus);

/// <summary>
/// Sets the masks of kswapd and kcompactd as a <see cref="Steering"/> says, and puts them back. A mask cannot take in a
/// CPU that is offline, so a thread stays on record, and in the journal, until it has all of its CPUs again.
/// </summary>
internal sealed class KswapdSteerer(StateDirectory state)
{
    private Dictionary<string, MaskHistory> _steered = [];
    private List<ReclaimThread> _threads = [];
    private CpuSet? _nodesWhenListed;

    /// <summary>Each line has a thread, its original mask, and the masks that pagetide may have left it with.</summary>
    public BootJournal Journal { get; } = new(state, "steered");

    public SteeredThread[] Steered =>
    [
        .. _steered.Where(each => each.Value.IsSteered)
            .Select(each => new SteeredThread(each.Key, $"{each.Value.Applied}", $"{each.Value.Original}")),
    ];

    /// <summary>Some thread does not have its original mask.</summary>
    public bool HasMoved => _steered.Count > 0;

    /// <summary>Returns what went wrong, or null.</summary>
    public string? Follow(Steering steering)
    {
        if (steering.Cpus.IsEmpty && _steered.Count == 0)
        {
            // Walking /proc takes time that the first burst of I/O would not leave.
            ListThreads(isStale: false, isWanted: _nodesWhenListed is null && steering.State != SteeringState.Off);
            return null;
        }

        ListThreads(isStale: _threads.Exists(thread => thread.ReadMask().IsEmpty), isWanted: true);
        (CpuSet online, CpuSet present) = (ReadCpus("online"), ReadCpus("present"));
        var moves = _threads.ConvertAll(thread =>
        {
            CpuSet now = thread.ReadMask();
            CpuSet original = _steered.TryGetValue(thread.Name, out var last) ? last.OriginalGiven(now, online) : now;
            return (Thread: thread, Original: original, Now: now,
                Wanted: steering.MaskFor(original, NodeList.CpusOf(KernelRoot.Live, thread.Node)));
        });
        bool isChanging = moves.Exists(move => (move.Wanted & online) != (move.Now & online));
        string? problem = _threads.Count == 0 ? "no kswapd is visible from this PID namespace"
            : isChanging ? Journal.Write(moves.ToDictionary(
                move => move.Thread.Name, move => $"{move.Original} {move.Now} {move.Wanted} {move.Wanted & online}"))
            : null;

        // With no journal a crash could not be undone, so threads may then only go back.
        bool mayLeave = problem is null;
        _steered = [];
        foreach ((ReclaimThread thread, CpuSet original, CpuSet now, CpuSet wanted) in moves)
        {
            CpuSet mask = mayLeave ? wanted : original;
            if ((mask & online) != (now & online) && !Affinity.TrySet(mask, thread.Id))
            {
                problem ??= $"{thread.Name}: {Errno.Describe(Errno.Last)}";
            }

            if (thread.ReadMask() is { IsEmpty: false } applied && (applied & present) != (original & present))
            {
                _steered[thread.Name] = new(original, applied, online);
            }
        }

        if (_steered.Count == 0)
        {
            Journal.Delete();
        }

        return steering.Cpus.IsEmpty && _steered.Count == 0 ? null : problem;
    }

    /// <summary>Undoes what this daemon changed, or one that crashed. Returns what was refused, or null.</summary>
    public string? Restore()
    {
        if (!HasMoved && Journal.Read() is { } left)
        {
            foreach (ReclaimThread thread in ReclaimThread.FindAll())
            {
                if (left.GetValueOrDefault(thread.Name, "").Split(' ') is [string original, .. string[] applied]
                    && applied.Contains(thread.ReadMask().ToString()) && CpuSet.TryParse(original, out CpuSet cpus))
                {
                    _steered[thread.Name] = new(cpus, thread.ReadMask(), ReadCpus("online"));
                }
            }
        }

        string? refused = Follow(default);
        if (!HasMoved)
        {
            Journal.Delete();
        }

        return refused;
    }

    private static CpuSet ReadCpus(string list) =>
        CpuFiles.ReadList($"{KernelRoot.Live.Cpus}/{list}").OrIfEmpty(CpuSet.All);

    // Threads come and go with the nodes that have memory.
    private void ListThreads(bool isStale, bool isWanted)
    {
        CpuSet nodes = isWanted ? CpuFiles.ReadList(KernelRoot.Live.Nodes + "/has_memory") : default;
        if (isWanted && (isStale || nodes != _nodesWhenListed))
        {
            (_threads, _nodesWhenListed) = (ReclaimThread.FindAll(), nodes);
        }
    }
}
