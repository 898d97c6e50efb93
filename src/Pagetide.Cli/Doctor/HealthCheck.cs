namespace Pagetide.Cli.Doctor;

/// <summary><c>doctor --check</c>: whether the node should take a job. It only reads.</summary>
internal static class HealthCheck
{
    /// <param name="loadSettings">It may block, as the configuration could lie on a server.</param>
    public static Finding Run(Func<Settings> loadSettings, Amount free)
    {
        Finding result = Unfit("the check did not end in time; the configuration's file system may not answer");
        void Check()
        {
            try
            {
                DaemonSnapshot? daemon = DaemonFinder.FindService(loadSettings());
                List<NodeContents> nodes = NodeContentsReader.Read(KernelRoot.Live, Environment.SystemPageSize);
                bool isStopped = daemon is not null && ProcessStat.Read(daemon.Pid)?.IsStopped == true;
                result = Judge(daemon, isStopped, nodes, free);
                if (daemon is not null && nodes.Exists(node => node.UnreachableBytes(free) > 0)
                    && HolderChecks.Find(KernelRoot.Live, nodes, Waits.Holders.Quick)
                        .FirstOrDefault() is MemoryHolder largest)
                {
                    result = result with { Text = $"{result.Text}; {largest.Describe()}" };
                }
            }
            catch (Failure failure)
            {
                result = Unfit(failure.Message);
            }
        }

        new Deadline(Waits.HealthCheck).TryRun(Check);
        return result;
    }

    public static Finding Judge(DaemonSnapshot? daemon, bool isStopped, List<NodeContents> nodes, Amount free) =>
        daemon is null ? Unfit("the service is down; see 'systemctl status pagetide'")
        : isStopped || DaemonFinder.IsStale(daemon) ? Unfit("the service is stuck: it has stopped reporting")
        : Array.Find(daemon.Backends, backend => backend.State == BackendStatus.Stuck) is BackendStatus stuck
            ? Unfit($"the service is stuck: in its {stuck.Name} backend, {stuck.Detail}")
        : daemon.Blind is not null ? Unfit($"the service is blind: {daemon.Blind}")
        : daemon.Reason.Code == Reason.NameOf(ReasonCode.Unreadable) || nodes.Count == 0
            ? Unfit("the service is blind: the kernel's memory figures cannot be read")
        : nodes.MaxBy(node => node.UnreachableBytes(free)) is var worst && worst.UnreachableBytes(free) > 0
            ? Unfit($"node {worst.Id} would stay {Units.FormatSize(worst.UnreachableBytes(free))} short of {free} free")
        : Finding.Ok("check", $"the service is running, and every NUMA node can be brought to {free} free");

    private static Finding Unfit(string text) => new("check", "warning", text);
}
