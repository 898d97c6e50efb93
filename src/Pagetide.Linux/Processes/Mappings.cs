using Pagetide.Linux.Native;

namespace Pagetide.Linux.Processes;

internal static class Mappings
{
    // 7f3a1c000000-7f3a5c000000 r--s 00000000 fe:01 393230  /data/input
    public static bool Maps(int process, long inode)
    {
        using LineReader lines = LineReader.Open($"/proc/{process}/maps");
        while (lines.TryRead(out ReadOnlySpan<byte> line))
        {
            // The device is left out, as btrfs and overlays show another here. A false match only spares a file.
            if (new Fields(line).Skip(4).NextNumber() == inode)
            {
                return true;
            }
        }

        return false;
    }
}
