using System.Text.Unicode;

namespace Pagetide.Linux.Reclaim;

internal enum ReclaimSupport
{
    Missing,
    NotPermitted,
    ReadOnly,

    /// <summary>It works, but cannot be told not to swap: memory.force_empty, and memory.reclaim before 6.11.</summary>
    Plain,

    WithSwappiness,
}

/// <summary>The syntax that nodeN/reclaim and memory.reclaim share.</summary>
internal static class ReclaimFile
{
    /// <summary>
    /// Asks for zero bytes, which reclaims nothing. A blank write would reclaim everything on old kernels.
    /// </summary>
    public static ReclaimSupport Probe(string path) => SupportFor(Write(path, 0, forbidSwap: true));

    public static ReclaimSupport SupportFor(int errno) => errno switch
    {
        Errno.ENOENT => ReclaimSupport.Missing,
        Errno.EACCES or Errno.EPERM => ReclaimSupport.NotPermitted,
        Errno.EROFS => ReclaimSupport.ReadOnly,
        Errno.EINVAL => ReclaimSupport.Plain,
        _ => ReclaimSupport.WithSwappiness,
    };

    /// <summary>Blocks until the kernel is done. Returns 0 or the error number.</summary>
    public static int Write(string path, long bytes, bool forbidSwap)
    {
        Span<byte> request = stackalloc byte[48];
        Utf8.TryWrite(request, $"{bytes}{(forbidSwap ? " swappiness=0" : "")}\n", out int length);
        return KernelFile.Write(path, request[..length]);
    }
}
