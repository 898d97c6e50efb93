using System.Text;
using Pagetide.Linux.Native;

namespace Pagetide.Linux.Files;

internal static class RealPath
{
    /// <summary>The path with its links followed. One that does not exist yet is only tidied.</summary>
    public static string Of(string path)
    {
        using Descriptor pinned = Descriptor.Open(path, Libc.O_PATH);
        Span<byte> buffer = stackalloc byte[Holder.LongestPathBytes];
        ReadOnlySpan<byte> real = Holder.ReadPath(Environment.ProcessId, pinned.Fd, buffer);
        return real.IsEmpty ? Path.GetFullPath(path) : Encoding.UTF8.GetString(real);
    }
}
