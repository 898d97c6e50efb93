namespace Pagetide.Cli.Daemon;

/// <summary>Reads again what changes slowly and costs a walk to find: cgroups, cpusets and backends.</summary>
internal sealed class PeriodicRefresh(ControlLoop loop)
{
    private BudgetedTimer _cgroups;
    private BudgetedTimer _probes;

    /// <inheritdoc cref="UnmatchedSettings.Find"/>
    public string[] Unmatched { get; private set; } = [];

    public void FindUnmatched() => Unmatched = UnmatchedSettings.Find(loop.Machine.Root, loop.Settings);

    public TimeSpan? Turn()
    {
        bool isUnderIo = loop.Controller.Result.IsUnderIo;
        if (_cgroups.TryBegin(Clock.Now, Cadence.CgroupWalk(isUnderIo)))
        {
            loop.Machine.ReadSlowly();
            FindUnmatched();
            _cgroups.End();
        }

        if (_probes.TryBegin(Clock.Now, Cadence.BackendProbe(isUnderIo)))
        {
            loop.Machine.Probes.Wake();
        }

        return loop.Machine.Placer.Pacer.Align(Cadence.CgroupWalk(isUnderIo).IntervalAt(default));
    }
}
