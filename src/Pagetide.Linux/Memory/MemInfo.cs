using Pagetide.Linux.Native;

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
    public long? ShmemBytes;
    public long? AnonBytes;
    public long? SwapTotalBytes;

    /// <summary>All file pages, with tmpfs, buffers and swap cache.</summary>
    public long? FileBytes;

    // MemFree:        57280640 kB
    // Node 0 MemFree: 57280640 kB
    public static MemInfo Parse(ReadOnlySpan<byte> text)
    {
        MemInfo info = default;
        foreach (Range line in text.Split((byte)'\n'))
        {
            Fields fields = new(text[line]);
            ReadOnlySpan<byte> key = fields.Next();
            if (key.SequenceEqual("Node"u8))
            {
                fields.Next();
                key = fields.Next();
            }

            if (fields.NextNumber() is long kibibytes and < Fields.LargestNumber >> 16)
            {
                info.Take(key, kibibytes * 1024);
            }
        }

        return info;
    }

    private void Take(ReadOnlySpan<byte> key, long bytes)
    {
        switch (Keyword.Of(key, stackalloc char[Keyword.MaxLength]))
        {
            case "MemTotal:": TotalBytes = bytes; break;
            case "MemFree:": FreeBytes = bytes; break;
            case "Active(file):": ActiveFileBytes = bytes; break;
            case "Inactive(file):": InactiveFileBytes = bytes; break;
            case "Dirty:": DirtyBytes = bytes; break;
            case "Writeback:": WritebackBytes = bytes; break;
            case "Mapped:": MappedBytes = bytes; break;
            case "Shmem:": ShmemBytes = bytes; break;
            case "AnonPages:": AnonBytes = bytes; break;
            case "SwapTotal:": SwapTotalBytes = bytes; break;

            // A node has the first; the machine has the three that add up to it.
            case "FilePages:" or "Cached:" or "Buffers:" or "SwapCached:": FileBytes = (FileBytes ?? 0) + bytes; break;
        }
    }
}
