using System.Runtime.InteropServices;

namespace Pagetide.Bench.Measuring;

internal readonly record struct ThreadId(int Pid, int Thread);

/// <summary>Adds up, from one CPU's perf context-switch records, how long each thread ran there.</summary>
internal sealed class ThreadRunTimes
{
    private const uint PERF_RECORD_LOST = 2;
    private const uint PERF_RECORD_SWITCH_CPU_WIDE = 15;
    private const ushort PERF_RECORD_MISC_SWITCH_OUT = 1 << 13;

    private ThreadId? _running;
    private double _since;

    /// <summary>
    /// The idle task is process 0. A thread that held the CPU throughout made no record, and is missing.
    /// </summary>
    public Dictionary<ThreadId, double> Seconds { get; } = new(64);

    /// <summary>When each process last ran.</summary>
    public Dictionary<int, double> LastRanAt { get; } = new(64);

    public bool LostRecords { get; private set; }

    /// <summary>Resets the totals at this time, but remembers which thread is running.</summary>
    public void Restart(double now)
    {
        Seconds.Clear();
        LastRanAt.Clear();
        (_since, LostRecords) = (now, false);
    }

    /// <param name="until">Switches after this time are left out.</param>
    public void Add(ReadOnlySpan<byte> records, double until)
    {
        while (!records.IsEmpty)
        {
            var header = MemoryMarshal.Read<Header>(records);
            LostRecords |= header.Type == PERF_RECORD_LOST;
            if (header.Type == PERF_RECORD_SWITCH_CPU_WIDE && (header.Misc & PERF_RECORD_MISC_SWITCH_OUT) != 0
                && MemoryMarshal.Read<SwitchOut>(records) is var change && change.Nanoseconds / 1e9 <= until)
            {
                // An exiting thread has an id of -1 when it is switched out, so keep the id from when it was switched
                // in.
                _running = change.Leaving is { Pid: >= 0, Thread: >= 0 } ? change.Leaving : _running;
                ChargeUpTo(change.Nanoseconds / 1e9);
                _running = change.Next;
            }

            records = records[header.Size..];
        }
    }

    public void ChargeUpTo(double time)
    {
        if (_running is { } thread && time > _since)
        {
            CollectionsMarshal.GetValueRefOrAddDefault(Seconds, thread, out _) += time - _since;
            _since = LastRanAt[thread.Pid] = time;
        }
    }

    internal readonly record struct Header(uint Type, ushort Misc, ushort Size);

    internal readonly record struct SwitchOut(Header Header, ThreadId Next, ThreadId Leaving, long Nanoseconds);
}
