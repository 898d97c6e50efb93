namespace Pagetide.Linux.Processes;

internal static class Mappings
{
    // 7f3a1c000000-7f3a5c000000 r--s 00000000 fe:01 393230  /data/input
    public static bool Maps(int process, long? inode, ReadOnlySpan<byte> path)
    {
        ReadOnlySpan<byte> name = path[(path.LastIndexOfAny("/\n"u8) + 1)..];
        using LineReader lines = LineReader.Open($"/proc/{process}/maps");
        while (lines.TryRead(out ReadOnlySpan<byte> line))
        {
            // Inode numbers repeat across file systems, and btrfs and overlays show another device here: so, the name.
            if ((inode is null || new Fields(line).Skip(4).NextNumber() == inode) && line.EndsWith(name))
            {
                return true;
            }
        }

        return false;
    }
}
