namespace Pagetide.Cli.Daemon;

/// <summary>Reads again what changes slowly and costs a walk to find, and keeps <c>--confine</c> up to date.</summary>
internal sealed class PeriodicRefresh(ControlLoop loop, Confiner confiner, Log log)
{
    private BudgetedTimer _cgroups;
    private BudgetedTimer _probes;

    public TimeSpan? Turn()
    {
        bool isUnderIo = loop.Controller.Result.IsUnderIo;
        if (_cgroups.TryBegin(Clock.Now, Cadence.CgroupWalk(isUnderIo)))
        {
            loop.Machine.ReadCgroups();
            _cgroups.End();
        }

        if (_probes.TryBegin(Clock.Now, Cadence.BackendProbe(isUnderIo)))
        {
            loop.Machine.Probes.Wake();
        }

        bool confines = loop.Settings is { Confine: true, DryRun: false };
        if (confiner.Follow(confines ? loop.Machine.Placer.Placement.Cpus : null) is string problem)
        {
            log.TryWrite("confine", Level.Warning, $"cannot confine the kernel's workers: {problem}");
        }

        return Cadence.CgroupWalk(isUnderIo).IntervalAt(default);
    }
}
