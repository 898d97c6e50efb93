using System.Runtime.InteropServices;
using Pagetide.Core.Text;
using Pagetide.Linux.Native;

namespace Pagetide.Linux.Processes;

/// <summary>Finds the processes that are reading or writing, so that only their descriptors need a look.</summary>
internal sealed class BusyProcesses
{
    private const double BusyBytesPerSecond = Units.MiB;

    private readonly Dictionary<int, (ProcessIo Io, int Scan)> _last = [];
    private TimeSpan? _scannedAt;
    private int _scan;

    public List<(int Process, bool Writes)> Found { get; } = [];

    /// <summary>Makes the next scan a baseline: old counts say nothing of who is busy now.</summary>
    public void Reset() => _scannedAt = null;

    public void Scan(TimeSpan now)
    {
        double? busyBytes = (now - _scannedAt)?.TotalSeconds * BusyBytesPerSecond;
        (_scannedAt, _scan) = (now, _scan + 1);
        Found.Clear();
        using DirectoryReader processes = DirectoryReader.Open("/proc");
        while (processes.TryReadNumber(out int process))
        {
            if (process != Environment.ProcessId && ProcessIo.Parse(KernelFile.Read(ProcPath.Of(process, "io"u8))) is ProcessIo io)
            {
                ref var last = ref CollectionsMarshal.GetValueRefOrAddDefault(_last, process, out _);
                bool writes = io.WrittenBytes - last.Io.WrittenBytes > busyBytes;
                if (writes || io.ReadBytes - last.Io.ReadBytes > busyBytes)
                {
                    Found.Add((process, writes));
                }

                last = (io, _scan);
            }
        }

        foreach ((int process, var last) in _last)
        {
            if (last.Scan != _scan)
            {
                _last.Remove(process);
            }
        }
    }
}
