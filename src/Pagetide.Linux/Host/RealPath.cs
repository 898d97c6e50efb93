using System.Text;

namespace Pagetide.Linux.Host;

internal static class RealPath
{
    /// <summary>The path with its links followed. One that does not exist yet is only tidied.</summary>
    public static string Of(string path)
    {
        using Descriptor pinned = Descriptor.Open(path, Libc.O_PATH);
        return ProcPath.ReadLink(Environment.ProcessId, pinned.Fd) is string real
            ? Encoding.UTF8.GetString(RawPath.ToBytes(real))
            : Path.GetFullPath(path);
    }
}
