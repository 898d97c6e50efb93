using System.Runtime.InteropServices;

namespace Pagetide.Core.Discovery;

/// <summary>Finds the processes that are reading or writing, so that only their descriptors need a look.</summary>
internal sealed class BusyProcesses(IProcessTable table)
{
    private const double BusyBytesPerSecond = Units.MiB;

    /// <summary>
    /// Most of /proc is kernel threads and, without root, other users' processes: those are read rarely.
    /// </summary>
    private const int ScansPerLookAtSilent = 16;

    private readonly Dictionary<int, (ProcessIo Io, int Scan, bool IsSilent)> _last = [];
    private readonly List<int> _listed = [];
    private TimeSpan? _scannedAt;
    private int _scan;

    public List<(int Process, bool Writes)> Found { get; } = [];

    /// <summary>Makes the next scan a baseline: old counts say nothing of who is busy now.</summary>
    public void Reset()
    {
        _scannedAt = null;
        Found.Clear();
    }

    public void Scan(TimeSpan now)
    {
        double? busyBytes = (now - _scannedAt)?.TotalSeconds * BusyBytesPerSecond;
        (_scannedAt, _scan) = (now, _scan + 1);
        Found.Clear();
        _listed.Clear();
        table.ListProcesses(_listed);
        foreach (int process in _listed)
        {
            ref var last = ref CollectionsMarshal.GetValueRefOrAddDefault(_last, process, out bool isKnown);
            last.Scan = _scan;
            if (last.IsSilent && (process + _scan) % ScansPerLookAtSilent != 0)
            {
                continue;
            }

            ProcessIo io = table.ReadIo(process) ?? default;
            bool writes = io.WrittenBytes - last.Io.WrittenBytes > busyBytes;
            if (writes || io.ReadBytes - last.Io.ReadBytes > busyBytes)
            {
                Found.Add((process, writes));
            }

            // A process that has only just forked has done no I/O either.
            (last.Io, last.IsSilent) = (io, isKnown && io == default);
        }

        _last.RemoveWhere(last => last.Scan != _scan);
    }
}
