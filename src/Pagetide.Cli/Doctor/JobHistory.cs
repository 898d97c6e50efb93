namespace Pagetide.Cli.Doctor;

/// <summary>Judges whether jobs have reclaimed for themselves at their limits, which kswapd never shows.</summary>
internal static class JobHistory
{
    private const string Subject = "limits";

    /// <summary>A job that only loads its program and input stays under this.</summary>
    private const long LikelyHits = 500;

    /// <param name="recorded">Finished jobs, whose counts cgroup v1 does not keep.</param>
    public static (string Likelihood, Finding Finding) Check(KernelRoot root, IEnumerable<JobRecord> recorded)
    {
        CgroupReader reader = new(root);
        if (reader.Tree is not CgroupTree tree)
        {
            return ("unknown", Finding.Ok(Subject, "no job has a memory limit, as the memory controller is off"));
        }

        // On v2 a group's counts include those of its removed children.
        double bootUnixSeconds = Clock.WallTime.TotalSeconds - root.ReadUptimeSeconds();
        List<Group> live = reader.ReadTable(levelsBelow: tree.IsV2 ? 1 : GroupTable.MaxDepth).Root.Children;
        JobRecord[] ended = [.. recorded.Where(job => !job.Running && job.StartedUnixSeconds >= bootUnixSeconds)];
        long hits = Math.Max(live.Sum(group => group.EarlierHits), ended.Sum(job => job.LimitHits ?? 0));
        double? liveSeconds = live.Select(group => group.Sample.StalledSeconds).Aggregate((double?)null, JobRecord.Sum);
        double? stalledSeconds =
            liveSeconds is double seconds ? Math.Max(seconds, ended.Sum(job => job.StalledSeconds ?? 0)) : null;
        string history = $"since boot, jobs hit their memory limits {hits:N0} times"
            + (stalledSeconds is null ? "" : $", and stalled on memory for {JobText.Time(stalledSeconds)}");
        const string Advice = "With the service running, under dry-run too, 'pagetide jobs' shows which.";
        return hits >= LikelyHits
            ? ("likely", Finding.Warning(Subject, $"this node likely has the problem: {history}", Advice))
            : hits > 0 || stalledSeconds >= 1
            ? ("possible", Finding.Info(Subject, $"this node may have the problem: {history}", Advice))
            : ("unlikely", Finding.Ok(Subject, history));
    }
}
