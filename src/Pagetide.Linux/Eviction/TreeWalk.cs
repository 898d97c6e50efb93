namespace Pagetide.Linux.Eviction;

/// <summary>
/// Visits a file or a tree. Each entry is pinned with O_PATH and checked there, so no link is followed and nothing but
/// a directory is opened. It remembers only the directories above the current entry.
/// </summary>
internal abstract class TreeWalk(byte[] path)
{
    /// <summary>Each level holds two descriptors, of the usual 1,024.</summary>
    private const int MaxDepth = 400;

    private readonly List<byte> _name = [.. path.AsSpan().TrimEnd((byte)'/')];
    private (long Device, FileSystemType Type)? _fileSystem;

    /// <summary>The current entry's path.</summary>
    protected byte[] Name => [.. _name];

    public void Run()
    {
        using Descriptor top = Descriptor.Open([.. _name.Count > 0 ? path : "/"u8, 0], Libc.O_PATH);
        Visit(top, depth: 0);
    }

    protected abstract void OnFile(Descriptor pinned, in FileStatus status, FileSystemType type);

    protected abstract void OnFailed(string cause);

    /// <summary>A link, device, FIFO or socket, or a file system such as /proc.</summary>
    protected virtual void OnSkipped()
    {
    }

    /// <summary>Whether to look at the current entry, which nothing has touched yet.</summary>
    protected virtual bool Admits() => true;

    protected virtual void OnDirectory(in FileStatus status, Action visitEntries) => visitEntries();

    private void Visit(Descriptor pinned, int depth)
    {
        if (!pinned.IsOpen || !FileStatus.TryRead(pinned.Fd, out FileStatus status))
        {
            // A file that has gone since it was listed has no cache.
            if (Errno.Last != Errno.ENOENT)
            {
                OnFailed(Errno.Describe(Errno.Last));
            }
        }
        else if (!(status.IsRegular || status.IsDirectory) || TypeOf(pinned, status) is not { HasData: true } type)
        {
            OnSkipped();
        }
        else if (status.IsRegular)
        {
            OnFile(pinned, status, type);
        }
        else
        {
            OnDirectory(status, () => List(pinned, depth));
        }
    }

    private void List(Descriptor pinned, int depth)
    {
        Descriptor directory = depth < MaxDepth ? pinned.OpenChild(".", Libc.O_DIRECTORY) : default;
        if (!directory.IsOpen)
        {
            OnFailed(depth < MaxDepth
                ? $"cannot list it: {Errno.Describe(Errno.Last)}"
                : $"it lies over {MaxDepth} directories deep; name it with a --path of its own");
        }

        using DirectoryReader entries = new(directory);
        for (int length = _name.Count; entries.MoveNext(); _name.RemoveRange(length, _name.Count - length))
        {
            _name.Add((byte)'/');
            _name.AddRange(entries.Name[..^1]);
            if (Admits())
            {
                using Descriptor entry = directory.OpenChild(entries.Name, Libc.O_PATH | Libc.O_NOFOLLOW);
                Visit(entry, depth + 1);
            }
        }
    }

    private FileSystemType TypeOf(Descriptor pinned, in FileStatus status)
    {
        if (_fileSystem?.Device != status.Device)
        {
            _fileSystem = (status.Device, FileSystemType.Of(pinned));
        }

        return _fileSystem.Value.Type;
    }
}
