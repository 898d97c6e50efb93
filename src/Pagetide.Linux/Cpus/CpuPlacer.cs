namespace Pagetide.Linux.Cpus;

/// <summary>
/// Keeps every thread of the daemon on the chosen CPUs, and follows the jobs as they start, end and move.
/// </summary>
internal sealed class CpuPlacer
{
    [ThreadStatic]
    private static (int Version, int Node, int WindowCpu) _followed;

    private readonly KernelRoot _root;
    private readonly NodeReader _nodes;
    private readonly CpuSet _permitted;
    private readonly CpuChooser _chooser = new();
    private readonly CpuFiles _files;
    private readonly Lock _gate = new();
    private BudgetedTimer _layout;
    private BudgetedTimer _load;
    private Placement _placement;
    private CpuSet _allocated;
    private CpuSet _windowCpus;
    private volatile DataMovers _movers = DataMovers.None;
    private CpuSet? _fixedCpus;
    private volatile int _version;

    /// <param name="root">Where the CPUs are described.</param>
    /// <param name="nodes">For keeping a node's work on that node.</param>
    /// <param name="keepsInheritedAffinity">
    /// As under taskset or CPUAffinity=. Otherwise only the cpuset bounds the choice.
    /// </param>
    public CpuPlacer(KernelRoot root, NodeReader nodes, bool keepsInheritedAffinity)
    {
        (_root, _nodes, _files) = (root, nodes, new(root, _chooser));
        CpuSet inherited = Affinity.Get();
        CpuSet cpuset = Affinity.TrySet(CpuSet.All) ? Affinity.Get() : inherited;
        Affinity.TrySet(inherited);

        // isolcpus narrows every process's affinity too, and the chooser weighs that for itself.
        CpuSet permitted = keepsInheritedAffinity ? inherited : cpuset;
        _permitted = !root.IsLive || permitted == CpuFiles.ReadList(root.Cpus + "/online") ? CpuSet.All : permitted;
    }

    public Placement Placement
    {
        get
        {
            lock (_gate)
            {
                return _placement;
            }
        }
    }

    /// <inheritdoc cref="CpuChooser.WindowCpus"/>
    public CpuSet WindowCpus
    {
        get
        {
            lock (_gate)
            {
                return _windowCpus;
            }
        }
    }

    /// <summary>For the control thread, as is the next.</summary>
    public Pace UnhurriedPace { get; private set; }

    public TimeSpan KernelTimeOnJobCpus => _chooser.KernelTimeOnJobCpus;

    public Pacer Pacer { get; } = new();

    /// <summary>Rises whenever <see cref="Placement"/> changes.</summary>
    public int Version => _version;

    /// <summary>Walks the cgroup tree, so it belongs on a thread other than the control thread.</summary>
    public void ReadCpusets()
    {
        CpuSet allocated = JobCpusets.Read(_root);
        lock (_gate)
        {
            _allocated = allocated;
        }
    }

    public void NoteMovers(DataMovers movers) => _movers = movers;

    /// <param name="fixedCpus">The user's own choice, or null to choose.</param>
    public void Update(TimeSpan now, TickResult tick, CpuSet? fixedCpus)
    {
        bool isUnderIo = tick.IsUnderIo || tick.Reason.IsActing;
        if (fixedCpus != _fixedCpus)
        {
            (_fixedCpus, _layout, _load) = (fixedCpus, default, default);
        }

        if (_load.TryBegin(now, Cadence.CpuLoad(isUnderIo)))
        {
            Choose(now, isUnderIo);
            _load.End();
        }

        Pacer.Pace = tick.IsUrgent ? Pace.Boosted
            : tick.CanWaitForWindow && !_windowCpus.IsEmpty ? Pace.Windowed
            : UnhurriedPace;
    }

    private void Choose(TimeSpan now, bool isUnderIo)
    {
        if (_layout.TryBegin(now, Cadence.CpuLayout(isUnderIo)))
        {
            _files.ReadLayout(_fixedCpus ?? _permitted);
            _layout.End();

            // The kernel resets affinities when a CPU goes away or the cpuset changes.
            if (_version > 0 && Affinity.Get() != _placement.Cpus)
            {
                Apply(_placement);
            }
        }

        _files.ReadLoad(_placement.Cpus);
        lock (_gate)
        {
            (_chooser.Allocated, _chooser.Movers) = (_allocated, _movers);
        }

        Placement placement = _chooser.Choose();
        lock (_gate)
        {
            _windowCpus = _chooser.WindowCpus;
        }

        if (_fixedCpus is not null)
        {
            placement = placement with { Cpus = _chooser.Allowed };
        }

        if (placement != _placement)
        {
            Apply(placement);
        }

        UnhurriedPace = _chooser.PaceOn(placement);
    }

    /// <summary>Narrows the calling worker to the chosen CPUs of one node, or else to its first window CPU.</summary>
    public void MoveToNode(int node)
    {
        if (_nodes.Nodes.Length < 2)
        {
            return;
        }

        CpuSet near = CpusOf(node);
        int windowCpu = (near & WindowCpus).After(-1);
        if (_followed != (_version, node, windowCpu))
        {
            _followed = (_version, node, windowCpu);
            CpuSet chosen = Placement.Cpus;
            Affinity.TrySet((near & chosen).OrIfEmpty(windowCpu < 0 ? chosen : CpuSet.Of(windowCpu)));
        }
    }

    /// <summary>The other CPUs that share a window with the calling worker, on its node.</summary>
    public CpuSet WindowCpusBesideCaller() =>
        (_nodes.Nodes.Length < 2 ? WindowCpus : WindowCpus & CpusOf(_followed.Node)) - Affinity.Get();

    private CpuSet CpusOf(int node) =>
        Array.Find(_nodes.Nodes, candidate => candidate.Id.Node == node)?.Cpus ?? default;

    private void Apply(in Placement placement)
    {
        lock (_gate)
        {
            _placement = placement;
        }

        Affinity.TrySetAllThreads(placement.Cpus);
        _version++;
    }
}
