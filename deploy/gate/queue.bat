@echo off
rem Runs a queue, and stops before the first study sample for which the answer is not go:  queue.bat LIST ACQUIRE
rem LIST has a line NAME,TYPE for each injection. ACQUIRE is your program, which acquires NAME and returns when done.
rem Exit status: 0 the queue is done, 1 hold, 3 unknown, 2 an error.
rem Not tried on Windows or on an instrument.
setlocal DisableDelayedExpansion

rem Set these here, or in the environment. QCWATCH_INSTRUMENT is needed where more than one is watched.
if not defined QCWATCH set "QCWATCH=C:\qcwatch\.venv\Scripts\qcwatch.exe"
if not defined QCWATCH_CONFIG set "QCWATCH_CONFIG=C:\qcwatch\qcwatch.toml"
if not defined QCWATCH_INSTRUMENT set "QCWATCH_INSTRUMENT="
rem How long a QC's export may take.
if not defined QCWATCH_TIMEOUT set "QCWATCH_TIMEOUT=10m"

if "%~2"=="" goto usage
if not exist "%~1" goto usage
set "ACQUIRE=%~2"
set "WHICH="
if defined QCWATCH_INSTRUMENT set WHICH="--instrument=%QCWATCH_INSTRUMENT%"
set "AFTER_QC=0"
set "STOPPED="

for /f "usebackq tokens=1,2 delims=," %%A in ("%~1") do call :inject "%%A" "%%B"
if not defined STOPPED exit /b %AFTER_QC%
echo The queue stopped at "%NAME%".
exit /b %STOPPED%

:inject
if defined STOPPED exit /b
set "NAME=%~1"
set "TYPE=%~2"
if defined TYPE set "TYPE=%TYPE: =%"
rem These run during a hold too: they are what ends it.
if /i "%TYPE%"=="qc" goto acquire
if /i "%TYPE%"=="suitability" goto acquire
if /i "%TYPE%"=="calibrant" goto acquire
if /i "%TYPE%"=="blank" goto acquire
if /i "%TYPE%"=="conditioning" goto acquire
rem If the last QC's export never came, the gate alone would answer from the QC before it.
if %AFTER_QC% neq 0 set "STOPPED=%AFTER_QC%"
if defined STOPPED exit /b
"%QCWATCH%" gate %WHICH%
if %ERRORLEVEL% neq 0 set "STOPPED=%ERRORLEVEL%"
if defined STOPPED exit /b

:acquire
call "%ACQUIRE%" "%NAME%"
if %ERRORLEVEL% neq 0 set "STOPPED=2"
if defined STOPPED exit /b
if /i not "%TYPE%"=="qc" if /i not "%TYPE%"=="suitability" exit /b
"%QCWATCH%" gate %WHICH% "--wait-for=%NAME%" --timeout %QCWATCH_TIMEOUT%
rem The gate remembers a hold, but not a QC that never came, and the next QC may be of another level.
if %AFTER_QC% leq 1 set "AFTER_QC=%ERRORLEVEL%"
exit /b

:usage
echo Usage: queue.bat LIST ACQUIRE, where LIST is a file of lines NAME,TYPE
exit /b 2
