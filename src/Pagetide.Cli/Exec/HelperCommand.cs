using System.CommandLine;
using Pagetide.Linux.Native;

namespace Pagetide.Cli.Exec;

/// <summary>
/// The daemon that <c>exec</c> starts. It serves the commands that join it, and ends with the last of them.
/// </summary>
internal static class HelperCommand
{
    private static readonly TimeSpan EndNoticedWithin = TimeSpan.FromMilliseconds(200);

    public static Command Create()
    {
        Option<bool> detach = new("--detach");
        Option<int> listener = new("--listener") { Required = true };
        Command command = new("helper") { detach, listener };
        command.Hidden = true;
        SettingFlags flags = new(command);
        command.SetAction(parsed =>
        {
            if (parsed.GetValue(detach))
            {
                // Started once more and left behind, so that the command never finds the helper among its children.
                Programs.Detach(parsed.GetValue(listener));
                Programs.SpawnSelf(Environment.GetCommandLineArgs()[1..].Where(argument => argument != detach.Name));
            }
            else
            {
                Serve(new(parsed.GetValue(listener)), flags.Load(parsed, readsDefaultFile: false).ForHelper());
            }
        });
        return command;
    }

    private static void Serve(Descriptor listener, Settings settings)
    {
        // The command may want to unmount its working directory, or to talk to systemd itself.
        Environment.CurrentDirectory = "/";
        Environment.SetEnvironmentVariable("NOTIFY_SOCKET", null);
        Programs.CloseOnExec(listener.Fd);

        // The status is a courtesy: with no directory to be had, the helper works all the same.
        StateDirectory state = new(settings.StateDirectory ?? StateDirectory.HelperPath);
        if (state.Claim() is null)
        {
            state.RedirectStandardError("helper.log");
        }

        JobProcessTree job = new();
        using Service service = new(KernelRoot.Live, state, settings, () => settings, job);
        service.Run(
            onReady: new Worker("pagetide-job", service.Failures, () => AwaitJobEnd(listener, job, service)).Wake);
    }

    private static void AwaitJobEnd(Descriptor listener, JobProcessTree job, Service service)
    {
        HelperSocket.Admit(listener, job);
        while (job.AnyIsRunning())
        {
            UnixSocket.AwaitReadable(listener, EndNoticedWithin);
            HelperSocket.Admit(listener, job);
        }

        // A command that joined at the last moment is still served. Later ones start a helper of their own.
        UnixSocket.StopListening(listener);
        HelperSocket.Admit(listener, job);
        listener.Dispose();
        while (job.AnyIsRunning())
        {
            Thread.Sleep(EndNoticedWithin);
        }

        service.Stop();
    }
}
