using System.Text;

namespace Pagetide.Linux.Host;

internal static class RealPath
{
    /// <summary>
    /// The path with its links followed, up to any pattern in it. One that does not exist yet is only tidied.
    /// </summary>
    public static string Of(string path)
    {
        if (Glob.IsPattern(path) && !Path.Exists(path) && Path.GetDirectoryName(path.TrimEnd('/')) is string above)
        {
            return Path.Join(Of(above), Path.GetFileName(path.TrimEnd('/')));
        }

        using Descriptor pinned = Descriptor.Open(path, Libc.O_PATH);
        return ProcPath.ReadLink(Environment.ProcessId, pinned.Fd) is string real
            ? Encoding.UTF8.GetString(RawPath.ToBytes(real))
            : Path.GetFullPath(path);
    }
}
