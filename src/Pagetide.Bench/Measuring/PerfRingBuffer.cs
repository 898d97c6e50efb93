using System.Runtime.InteropServices;
using Pagetide.Linux.Native;

namespace Pagetide.Bench.Measuring;

/// <summary>
/// The kernel's record of every context switch on one CPU, from perf_event_open. It samples nothing and changes no
/// setting. It needs root, CAP_PERFMON or a perf_event_paranoid of 0.
/// </summary>
internal sealed unsafe class PerfRingBuffer : IDisposable
{
    // Room for 8,000 switches between two readings.
    private const int DataBytes = 512 << 10;

    // Where struct perf_event_mmap_page has data_head and data_tail.
    private const int HeadOffset = 1024;
    private const int TailOffset = 1032;

    private static readonly byte[] Unwrapped = new byte[DataBytes];

    private readonly nint _mapping;

    private PerfRingBuffer(nint mapping) => _mapping = mapping;

    public ThreadRunTimes RunTimes { get; } = new();

    private static int MappingBytes => Environment.SystemPageSize + DataBytes;

    /// <returns>Null where the kernel refuses.</returns>
    public static PerfRingBuffer? Open(int cpu)
    {
        var attributes = new Attributes();
        int fd = (int)perf_event_open(
            Libc.IsArm64 ? 241 : 298, &attributes, pid: -1, cpu, group: -1, flags: 8 /* CLOEXEC */);

        // The mapping keeps the event alive.
        using var descriptor = new Descriptor(fd);
        nint mapping = fd < 0
            ? -1
            : Libc.mmap(0, MappingBytes, Libc.PROT_READ | 2 /* PROT_WRITE */, Libc.MAP_SHARED, fd, 0);
        return mapping == -1 ? null : new PerfRingBuffer(mapping);
    }

    public void Drain(double until = double.PositiveInfinity)
    {
        ref long tail = ref *(long*)(_mapping + TailOffset);
        long head = Volatile.Read(ref *(long*)(_mapping + HeadOffset));
        var data = new ReadOnlySpan<byte>((byte*)_mapping + Environment.SystemPageSize, DataBytes);
        int start = (int)(tail % DataBytes), length = (int)(head - tail);
        int beforeWrap = Math.Min(length, DataBytes - start);
        data.Slice(start, beforeWrap).CopyTo(Unwrapped);
        data[..(length - beforeWrap)].CopyTo(Unwrapped.AsSpan(beforeWrap));
        Volatile.Write(ref tail, head);
        RunTimes.Add(Unwrapped.AsSpan(0, length), until);
    }

    public void Dispose() => Libc.munmap(_mapping, MappingBytes);

    [DllImport("libc", EntryPoint = "syscall")]
    private static extern long perf_event_open(
        long number, Attributes* attributes, long pid, long cpu, long group, long flags);

    /// <summary>
    /// struct perf_event_attr for PERF_COUNT_SW_DUMMY, whose records carry thread ids and monotonic times.
    /// </summary>
    [StructLayout(LayoutKind.Explicit, Size = 96)]
    private readonly struct Attributes()
    {
        private const ulong SampleIdAll = 1 << 18;
        private const ulong UseClockId = 1 << 25;
        private const ulong ContextSwitch = 1 << 26;

        [FieldOffset(0)] public readonly uint Type = 1;
        [FieldOffset(4)] public readonly uint Size = 96;
        [FieldOffset(8)] public readonly ulong Config = 9;
        [FieldOffset(24)] public readonly ulong SampleType = 2 | 4;
        [FieldOffset(40)] public readonly ulong Flags = SampleIdAll | UseClockId | ContextSwitch;
        [FieldOffset(92)] public readonly int ClockId = 1;
    }
}
