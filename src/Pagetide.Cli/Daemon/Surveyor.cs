using Pagetide.Linux;
using Pagetide.Linux.Threads;

namespace Pagetide.Cli.Daemon;

/// <summary>
/// Looks again at what changes slowly and costs a walk to find: backends, cpusets and protected cgroups.
/// </summary>
internal sealed class Surveyor
{
    private readonly ControlLoop _loop;
    private readonly Confiner _confiner;
    private readonly Log _log;
    private readonly Worker _worker;
    private Chore _cgroups;
    private Chore _probes;

    public Surveyor(ControlLoop loop, Confiner confiner, Log log)
    {
        (_loop, _confiner, _log) = (loop, confiner, log);
        _worker = new("pagetide-survey", Turn);
    }

    public void Wake() => _worker.Wake();

    private TimeSpan? Turn()
    {
        Machine machine = _loop.Machine;
        bool isUnderIo = _loop.Controller.IsUnderIo;
        TimeSpan interval = TimeSpan.FromSeconds(isUnderIo ? 1 : 5);
        if (_cgroups.TryBegin(Clock.Now, interval / 2, cpuShare: isUnderIo ? 0.005 : 0.002))
        {
            machine.Steering.ReadCpusets();
            machine.Limits.ReadProtection();
            _cgroups.End();
        }

        if (_probes.TryBegin(Clock.Now, TimeSpan.FromSeconds(isUnderIo ? 5 : 60), cpuShare: 0.01))
        {
            machine.Prober.Wake();
            _probes.End();
        }

        bool confines = _loop.Settings is { Confine: true, DryRun: false };
        if (_confiner.Follow(confines ? machine.Steering.Placement.Cpus : null) is string problem)
        {
            _log.TryWrite("confine", Level.Warning, $"cannot confine the kernel's workers: {problem}");
        }

        return interval;
    }
}
