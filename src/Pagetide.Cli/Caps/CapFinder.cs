namespace Pagetide.Cli.Caps;

/// <summary>Works out which cgroups have a cap: from the configuration, and from jobs' own variables.</summary>
internal sealed class CapFinder(KernelRoot root, CapRequests requests, Log log)
{
    private const int MaxComplaints = 256;

    private readonly Dictionary<string, JobCap> _jobs = [];
    private readonly HashSet<string> _complaints = [];

    /// <summary>The cap of a command under <c>exec</c> whose group is shared. It binds only its files.</summary>
    public (string Group, Amount Amount)? Unbound { get; private set; }

    /// <summary>Returns whether there is a new cap.</summary>
    public bool TakeRequests(bool isHelper)
    {
        bool hasNew = false;
        while (requests.TryTake(out (int Process, string Text) request))
        {
            CgroupTree? tree = CgroupTree.Find(root, "memory");
            string? own = tree is null ? "/" : tree.MemoryGroupOf(request.Process);
            string? group = own is null ? null : CacheCap.GroupOfJob(own);
            if (own is null)
            {
                continue;
            }

            if (!CacheCap.TryParse(request.Text, out Amount amount))
            {
                Complain($"'{request.Text}' in {group ?? own}: it must be {CacheCap.Expected}");
            }
            else if (group is not null && _jobs.TryGetValue(group, out JobCap? known))
            {
                CappedCgroup cgroup = new(root, tree!, group);
                bool isLower = amount != known.Amount && cgroup.BytesOf(amount) < cgroup.BytesOf(known.Amount);
                (known.Amount, hasNew) = (isLower ? amount : known.Amount, hasNew || isLower);
            }
            else if (group is not null && _jobs.Count < CacheCap.MaxGroups
                && new JobCap(new(root, tree!, group), group, request.Process, amount) is var cap && cap.Holds())
            {
                (_jobs[group], hasNew) = (cap, true);
            }
            else if (isHelper)
            {
                (hasNew, Unbound) = (hasNew || Unbound is null, Unbound ?? (own, amount));
            }
            else
            {
                Complain($"in {own}, which is not that job's alone: give it a cgroup, or use 'pagetide exec'");
            }
        }

        return hasNew;
    }

    /// <summary>Each capped group with its caps, of which the smallest counts.</summary>
    public ILookup<string, Amount> Find(CgroupTree tree, Settings settings)
    {
        _jobs.RemoveWhere(cap => !cap.Holds());
        return settings.CacheLimits
            .SelectMany(limit => CappedCgroup.Find(tree, limit.Glob).Select(group => (Group: group, limit.Amount)))
            .Concat(_jobs.Select(job => (Group: job.Key, job.Value.Amount)))
            .Where(cap => !CappedCgroup.HoldsExcluded(tree, cap.Group, settings.ExcludedCgroups))
            .ToLookup(cap => cap.Group, cap => cap.Amount);
    }

    private void Complain(string what)
    {
        if (_complaints.Count >= MaxComplaints)
        {
            _complaints.Clear();
        }

        if (_complaints.Add(what))
        {
            log.Write(Level.Warning, $"ignoring {ProcessEnvironment.CacheLimitVariable} {what}");
        }
    }
}
