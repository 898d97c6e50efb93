namespace Pagetide.Linux.ReadAhead;

/// <summary>Opens a job's files and directories for read-ahead. For one thread.</summary>
internal sealed class JobOpener
{
    private readonly Dictionary<long, SafeOpen> _byDevice = [];
    private (string? Key, Descriptor Pinned, long Device) _directory;

    public FileHandle? Open(OpenFile file)
    {
        SafeOpen files = On(file.Mount);
        if (file.HasDescriptor)
        {
            return files.Open(file);
        }

        using Descriptor pinned = Pin(file);

        // Another file may be mounted on the name. An overlay's files have the devices of its layers.
        return FileStatus.TryRead(pinned.Fd, out FileStatus status)
            && (status.Device == _directory.Device || file.Mount.IsOverlay)
                ? files.Open(pinned, status, file.Process)
                : null;
    }

    /// <summary>
    /// Its directory stays pinned for the next file, as the way there costs more than a small file's data.
    /// </summary>
    public Descriptor Pin(OpenFile file)
    {
        FileName? parent = file.Name.Parent;
        if (parent is not null && parent.Key != _directory.Key)
        {
            Release();
            Descriptor pinned = PinDirectory(file.Beside(parent));
            _directory = (parent.Key, pinned, FileStatus.TryRead(pinned.Fd, out FileStatus status) ? status.Device : 0);
        }

        return parent is null ? default : SafeOpen.PinChild(_directory.Pinned, file.Name.Leaf, file.Process);
    }

    public Descriptor PinDirectory(OpenFile directory) => On(directory.Mount).Pin(directory.Name, directory.Process);

    /// <summary>Before the thread waits for more work.</summary>
    public void Release()
    {
        _directory.Pinned.Dispose();
        _directory = default;
    }

    private SafeOpen On(Mount mount) => _byDevice.GetValueOrDefault(mount.Device)
        ?? (_byDevice[mount.Device] = new(mount, mayMapOnFuse: true));
}
