namespace Pagetide.Linux.Memory;

/// <summary>/proc/meminfo, or one node's meminfo. A line that is missing is null.</summary>
internal struct MemInfo
{
    public long? TotalBytes;
    public long? FreeBytes;
    public long? ActiveFileBytes;
    public long? InactiveFileBytes;
    public long? DirtyBytes;
    public long? WritebackBytes;
    public long? MappedBytes;
    public long? AnonymousBytes;
    public long? ShmemBytes;
    public long? SwapTotalBytes;

    /// <summary>All file pages, with tmpfs, buffers and swap cache.</summary>
    public long? FileBytes;

    // MemFree:        57280640 kB
    // Node 0 MemFree: 57280640 kB
    public static MemInfo Parse(ReadOnlySpan<byte> text)
    {
        MemInfo info = default;
        foreach (Range range in text.Split((byte)'\n'))
        {
            // This runs for every node in every tick, so only the values of known keys are parsed.
            ReadOnlySpan<byte> line = text[range];
            ReadOnlySpan<byte> head = line[..(line.IndexOf((byte)':') + 1)];
            info.Take(head[(head.LastIndexOf((byte)' ') + 1)..], line[head.Length..]);
        }

        return info;
    }

    private static long? Bytes(ReadOnlySpan<byte> value) =>
        new Fields(value).NextNumber() is long kibibytes and < Fields.LargestNumber >> 16 ? kibibytes * 1024 : null;

    private void Take(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        switch (Keyword.Of(key, stackalloc char[Keyword.MaxLength]))
        {
            case "MemTotal:": TotalBytes = Bytes(value); break;
            case "MemFree:": FreeBytes = Bytes(value); break;
            case "Active(file):": ActiveFileBytes = Bytes(value); break;
            case "Inactive(file):": InactiveFileBytes = Bytes(value); break;
            case "Dirty:": DirtyBytes = Bytes(value); break;
            case "Writeback:": WritebackBytes = Bytes(value); break;
            case "Mapped:": MappedBytes = Bytes(value); break;
            case "AnonPages:": AnonymousBytes = Bytes(value); break;
            case "Shmem:": ShmemBytes = Bytes(value); break;
            case "SwapTotal:": SwapTotalBytes = Bytes(value); break;

            // A node has the first; the machine has the three that add up to it.
            case "FilePages:" or "Cached:" or "Buffers:" or "SwapCached:":
                FileBytes = (FileBytes ?? 0) + Bytes(value) ?? FileBytes;
                break;
        }
    }
}
