namespace Pagetide.Linux.Host;

internal static class AtomicFile
{
    private const int WorldReadable = 0b110_100_100;

    public static void Delete(string path) => Libc.unlinkat(Libc.AT_FDCWD, path);

    public static string? Write(string path, ReadOnlySpan<byte> content)
    {
        using var directory = Descriptor.Open(Path.GetDirectoryName(path) ?? "/", Libc.O_DIRECTORY | Libc.O_PATH);
        return directory.IsOpen ? Write(directory, Path.GetFileName(path), content) : Errno.Describe(Errno.Last);
    }

    /// <summary>
    /// Replaces a file so that a reader sees the old text or the new, never a part. It follows no link, as others
    /// may be able to write to the directory. Returns why it could not, or null.
    /// </summary>
    public static string? Write(Descriptor directory, string name, ReadOnlySpan<byte> content)
    {
        string temporary = $".{name}.new";
        Libc.unlinkat(directory.Fd, temporary);
        int errno;
        const int CreateNew = Libc.O_WRONLY | Libc.O_CREAT | Libc.O_EXCL;
        using (Descriptor file = directory.OpenChild(temporary, CreateNew, WorldReadable))
        {
            nint written = file.IsOpen ? Libc.write(file.Fd, content, content.Length) : -1;
            errno = written < 0 ? Errno.Last : written < content.Length ? Errno.ENOSPC : 0;
            Libc.fchmod(file.Fd, WorldReadable);
        }

        if (errno == 0 && Libc.renameat(directory.Fd, temporary, directory.Fd, name) != 0)
        {
            errno = Errno.Last;
        }

        if (errno == 0)
        {
            return null;
        }

        Libc.unlinkat(directory.Fd, temporary);
        return $"cannot write {name}: {Errno.Describe(errno)}";
    }
}
