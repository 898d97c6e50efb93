namespace Pagetide.Linux.Processes;

/// <summary>
/// Until disposed, the calling thread opens files as another user. That gets past root_squash, and means that the
/// daemon reaches nothing that the user could not. Only root can do it; others stay themselves.
/// </summary>
internal readonly ref struct Impersonation
{
    private readonly uint? _formerGroup;

    public Impersonation(Credentials credentials)
    {
        Succeeded = credentials.User == Libc.geteuid();
        if (!Succeeded && SetGroups(credentials.Groups))
        {
            _formerGroup = Libc.setfsgid(credentials.Group);
            _ = Libc.setfsuid(credentials.User);

            // It reports no failure, but a second call returns what the first one left.
            Succeeded = Libc.setfsuid(credentials.User) == credentials.User;
        }
    }

    public bool Succeeded { get; }

    public void Dispose()
    {
        if (_formerGroup is uint group)
        {
            _ = Libc.setfsuid(Libc.geteuid());
            _ = Libc.setfsgid(group);
            SetGroups([]);
        }
    }

    // The C library's setgroups would change every thread.
    private static unsafe bool SetGroups(uint[] groups)
    {
        fixed (uint* list = groups)
        {
            return Libc.syscall(Libc.IsArm64 ? 159 : 116, groups.Length, (long)list) == 0;
        }
    }
}
