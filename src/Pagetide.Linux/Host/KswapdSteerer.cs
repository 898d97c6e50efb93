namespace Pagetide.Linux.Host;

/// <summary>A kernel thread whose mask pagetide has changed.</summary>
internal sealed record SteeredThread(string Name, string Cpus, string OriginalCpus);

/// <summary>
/// Sets the masks of kswapd and kcompactd as a <see cref="Steering"/> says, and puts them back. A mask that is not the
/// one last set here was set by an administrator or reset by the kernel, and becomes the one to go back to.
/// </summary>
internal sealed class KswapdSteerer(StateDirectory state)
{
    private Dictionary<string, (CpuSet Original, CpuSet Applied)> _steered = [];
    private List<ReclaimThread> _threads = [];
    private CpuSet? _nodesWhenListed;

    /// <summary>Each line has a thread, its original mask, and the masks that pagetide may have left it with.</summary>
    public BootJournal Journal { get; } = new(state, "steered");

    public SteeredThread[] Steered =>
        [.. _steered.Select(each => new SteeredThread(each.Key, $"{each.Value.Applied}", $"{each.Value.Original}"))];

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
        var moves = _threads.ConvertAll(thread =>
        {
            CpuSet now = thread.ReadMask();
            CpuSet original =
                _steered.TryGetValue(thread.Name, out var last) && last.Applied == now ? last.Original : now;
            return (Thread: thread, Original: original, Now: now,
                Wanted: steering.MaskFor(original, NodeList.CpusOf(KernelRoot.Live, thread.Node)));
        });
        bool isChanging = moves.Exists(move => move.Wanted != move.Now);
        string? problem = _threads.Count == 0 ? "no kswapd is visible from this PID namespace"
            : isChanging ? Journal.Write(
                moves.ToDictionary(move => move.Thread.Name, move => $"{move.Original} {move.Now} {move.Wanted}"))
            : null;

        // With no journal a crash could not be undone, so threads may then only go back.
        bool mayLeave = problem is null;
        _steered = [];
        foreach ((ReclaimThread thread, CpuSet original, CpuSet now, CpuSet wanted) in moves)
        {
            CpuSet mask = mayLeave ? wanted : original;
            if (mask != now && !Affinity.TrySet(mask, thread.Id))
            {
                problem ??= $"{thread.Name}: {Errno.Describe(Errno.Last)}";
            }

            if (thread.ReadMask() is CpuSet applied && applied != original && (mask != original || applied == now))
            {
                _steered[thread.Name] = (original, applied);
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
        string? refused = Follow(default);
        if (refused is null && Journal.Read() is { } left)
        {
            foreach (ReclaimThread thread in ReclaimThread.FindAll())
            {
                if (left.GetValueOrDefault(thread.Name, "").Split(' ') is [string original, .. string[] applied]
                    && applied.Contains(thread.ReadMask().ToString())
                    && CpuSet.TryParse(original, out CpuSet cpus) && !Affinity.TrySet(cpus, thread.Id))
                {
                    refused ??= $"{thread.Name}: {Errno.Describe(Errno.Last)}";
                }
            }
        }

        if (refused is null)
        {
            Journal.Delete();
        }

        return refused;
    }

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
