namespace Pagetide.Core.Discovery;

/// <summary>Finds the processes that are reading or writing, so that only their descriptors need a look.</summary>
internal sealed class BusyProcesses(IProcessTable table)
{
    private const double BusyBytesPerSecond = Units.MiB;

    /// <summary>Read-once data is to be dropped however slowly it is read.</summary>
    private const double SlowBytesPerSecond = 16 * Units.KiB;

    /// <summary>A fault on a mapped file maps up to a large folio, so even a fast stream makes few.</summary>
    private const double BusyFaultsPerSecond = 20;

    /// <summary>
    /// Most of /proc is kernel threads and, without root, other users' processes: those are read rarely.
    /// </summary>
    private const int ScansPerLookAtSilent = 16;

    private readonly Dictionary<int, Counts> _last = [];
    private TimeSpan? _scannedAt;
    private int _scan;

    /// <summary>Each has either counted I/O, or only page faults, which may or may not be on files.</summary>
    public List<(int Process, bool Writes, bool OnlyFaults)> Found { get; } = [];

    public bool HasBaseline => _scannedAt is not null;

    /// <summary>Makes the next scan a baseline: old counts say nothing of who is busy now.</summary>
    public void Reset()
    {
        _scannedAt = null;
        Found.Clear();
    }

    /// <param name="countsFaults">Whose faults to read too, which costs as much again.</param>
    public void Scan(TimeSpan now, bool countsSlowIo, Func<int, bool> countsFaults)
    {
        double? seconds = (now - _scannedAt)?.TotalSeconds;
        (_scannedAt, _scan) = (now, _scan + 1);
        Found.Clear();
        foreach (int process in table.ListProcesses())
        {
            bool isKnown = _last.TryGetValue(process, out Counts last);
            if (last.IsSilent && (process + _scan) % ScansPerLookAtSilent != 0)
            {
                _last[process] = last with { Scan = _scan };
                continue;
            }

            // All that a new process has done, it has done since the last scan, however long ago that was.
            double? busyBytes = (isKnown || _scan == 1 ? seconds : seconds ?? 1)
                * (countsSlowIo ? SlowBytesPerSecond : BusyBytesPerSecond);
            ProcessIo io = table.ReadIo(process) ?? last.Io;
            long? faults = io != default && countsFaults(process) ? table.ReadFaults(process) : null;
            bool writes = io.WrittenBytes - last.Io.WrittenBytes > busyBytes;
            bool hasIo = writes || io.ReadBytes - last.Io.ReadBytes > busyBytes;
            if (hasIo || faults - last.Faults > seconds * BusyFaultsPerSecond)
            {
                Found.Add((process, writes, OnlyFaults: !hasIo));
            }

            // A process that has only just forked has done no I/O either.
            _last[process] = new(io, faults, _scan, IsSilent: isKnown && io == default);
        }

        _last.RemoveWhere(last => last.Scan != _scan);
    }

    private readonly record struct Counts(ProcessIo Io, long? Faults, int Scan, bool IsSilent);
}
