namespace Pagetide.Cli.Daemon;

/// <summary>
/// Reads again what changes slowly and is dear to find: cpusets, GPUs, backends, and what the settings name.
/// </summary>
internal sealed class PeriodicRefresh(ControlLoop loop)
{
    private BudgetedTimer _cgroups;
    private BudgetedTimer _probes;

    /// <inheritdoc cref="UnmatchedSettings.Find"/>
    public string[] Unmatched { get; private set; } = [];

    public void FindUnmatched() => Unmatched = UnmatchedSettings.Find(
        loop.Settings, () => loop.WithGroups(table => table.All.Select(group => group.Path).Append("/").ToList()));

    public TimeSpan? Turn()
    {
        bool isUnderIo = loop.Controller.Result.IsUnderIo;
        if (_cgroups.TryBegin(Clock.Now, Cadence.Cpusets(isUnderIo)))
        {
            loop.Machine.ReadSlowly();
            FindUnmatched();
            _cgroups.End();
        }

        if (_probes.TryBegin(Clock.Now, Cadence.BackendProbe(isUnderIo)))
        {
            loop.Machine.Probes.Wake();
        }

        return Cadence.Cpusets(isUnderIo).IntervalAt(default);
    }
}
