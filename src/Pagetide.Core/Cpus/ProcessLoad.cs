namespace Pagetide.Core.Cpus;

/// <summary>How a process that does I/O has lately spent its time, in the kernel's 10 ms ticks.</summary>
internal sealed class ProcessLoad
{
    private const double TicksPerSecond = 1000.0 / CpuLoad.TickMilliseconds;
    private const double MemorySeconds = 2;

    /// <summary>Low enough that the reader alone could never keep its CPU looking like a job's.</summary>
    private const double MaxUserPerSystemTick = 0.2;

    /// <summary>A lighter reader explains too little of what its CPU does.</summary>
    private const double MinSystemShare = 0.05;

    private const double MinSystemTicks = 3;

    private Counter _user;
    private Counter _system;
    private TimeSpan? _addedAt;
    private double _userTicks;
    private double _systemTicks;
    private double _elapsedTicks;

    /// <summary>It is known to work in the kernel and hardly to compute, like dd and unlike gzip.</summary>
    public bool OnlyMovesData =>
        _systemTicks >= Math.Max(MinSystemTicks, MinSystemShare * _elapsedTicks)
        && _userTicks < MaxUserPerSystemTick * _systemTicks;

    /// <summary>
    /// Its share of a CPU in user mode, if it is mostly in the kernel, as a script of short programs is.
    /// </summary>
    public double? MoverUserShare =>
        _systemTicks >= MinSystemTicks && _userTicks < _systemTicks ? _userTicks / _elapsedTicks : null;

    /// <summary>Its share of a CPU in the kernel.</summary>
    public double SystemShare => _systemTicks / Math.Max(1, _elapsedTicks);

    public void Add(long userTicks, long systemTicks, TimeSpan now)
    {
        double seconds = (now - _addedAt)?.TotalSeconds ?? 0;
        double kept = Math.Exp(-seconds / MemorySeconds);
        _addedAt = now;
        _userTicks = (_userTicks * kept) + _user.Rise(userTicks);
        _systemTicks = (_systemTicks * kept) + _system.Rise(systemTicks);
        _elapsedTicks = (_elapsedTicks * kept) + (seconds * TicksPerSecond);
    }
}
